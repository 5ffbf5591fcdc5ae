"""Which files of a folder are taken for alignments."""

import asmc_bridge
from asmc_bridge.plugin.formats import Reader
from plugin_support import FASTA


def test_a_reader_that_cannot_look_at_a_file_does_not_stop_the_others(tmp_path):
    (tmp_path / "gene.fasta").write_text(FASTA)
    (tmp_path / "notes.txt").write_text("Sequenced in May.")
    broken = Reader("broken", recognises=lambda text: 1 / 0, read=print)
    analysis = asmc_bridge.load(tmp_path, plugins=[broken])
    assert [partition.name for partition in analysis.partitions] == ["gene"]
    assert any("notes.txt (not an alignment)" in warning for warning in analysis.warnings)
