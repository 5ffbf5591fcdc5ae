import json

import numpy as np

from asmc_bridge.plugin import Tree, hookimpl
from asmc_bridge.plugin.formats import Draw, SampleReader


def read(analysis, tree_files, parameter_file):
    state = json.loads(tree_files[0].read_text())
    tree = Tree(np.array(state["parents"], np.int32), np.array(state["lengths"], float))
    return [Draw("1", tree, np.array(state["values"], float))]


@hookimpl
def asmc_sample_readers():
    return [SampleReader("json", lambda text: text.startswith('{"parents"'), read)]
