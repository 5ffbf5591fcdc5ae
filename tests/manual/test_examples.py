"""The check of the manual's examples allows other figures, and nothing else."""

import pytest

from manual import examples
from manual.examples import ExampleError, shape


def follow(path, refresh=False):
    examples.follow(path, path.parent, refresh)


@pytest.fixture
def page(tmp_path):
    def write(command, shown, above=""):
        path = tmp_path / "page.md"
        path.write_text(f"{above}```sh\n{command}\n```\n\n```text\n{shown}\n```\n")
        return path

    return write


def test_figures_and_times_may_differ():
    assert shape("log Z  -12.5 ± 0.02, 2.1 s, 1,120 samples, .**..") == shape(
        "log Z -2408.401 ± 1e-03, 2 min 17 s, 960 samples, ...**"
    )


@pytest.mark.parametrize("printed", ["logZ -1 ± 2", "log Z -1", "log Z nan ± 2", "log Z -1 ± 2 3"])
def test_other_words_or_columns_fail(page, printed):
    with pytest.raises(ExampleError, match="has changed"):
        follow(page(f"echo {printed}", "log Z -1 ± 2"))


@pytest.mark.parametrize("refresh", [False, True])
def test_a_command_that_fails_changes_nothing(page, refresh):
    path = page("false | cat\necho done", "old")
    with pytest.raises(ExampleError, match="exit status 1"):
        follow(path, refresh)
    assert "old" in path.read_text()


def test_a_command_that_should_fail_must(page):
    follow(page("echo no; exit 1", "no", above="<!-- exit 1 -->\n"))
    with pytest.raises(ExampleError, match="status 0, not 1"):
        follow(page("echo no", "no", above="<!-- exit 1 -->\n"))


def test_a_refresh_shows_as_many_lines_of_a_file_that_was_saved_and_edited(page):
    files = '```text title="a"\none\ntwo\nthree\n```\n```diff title="a"\n-two\n+deux\n```\n'
    path = page("cat a", "x\ny\n...", above=files)
    before = path.read_text()
    follow(path, refresh=True)
    assert path.read_text() == before.replace("x\ny\n", "one\ndeux\n")
    follow(path)
