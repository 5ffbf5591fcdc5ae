"""What MkDocs calls as it builds the site."""

import re

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.exceptions import PluginError
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

from manual import DOCS, ROOT
from manual.reference import fill_in

_TOP_PAGES = {"README.md": "index.md", "CONTRIBUTING.md": "contributing.md"}
_LINK = re.compile(r"\[(?P<text>[^\]]*)\]\((?P<path>[\w./-]+)(?P<anchor>#[\w-]+)?\)")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Add the pages at the top of the repository."""
    for source, name in _TOP_PAGES.items():
        files.append(File.generated(config, name, abs_src_path=str(ROOT / source)))
    return files


def on_page_markdown(markdown: str, page: Page, config: MkDocsConfig, files: Files) -> str:
    """Fill the page in. A link to a file that the site lacks becomes that file's path."""
    folder = ROOT if page.file.src_uri in _TOP_PAGES.values() else DOCS

    def relink(link: re.Match[str]) -> str:
        target = (folder / link["path"]).resolve()
        if not target.exists():
            raise PluginError(f"{page.file.src_uri} links to {link['path']}, which is not there")
        path = target.relative_to(ROOT.resolve()).as_posix()
        if path in _TOP_PAGES or path.startswith("docs/"):
            name = _TOP_PAGES.get(path, path.removeprefix("docs/"))
            return f"[{link['text']}]({name}{link['anchor'] or ''})"
        return link["text"] if path in link["text"] else f"{link['text']} (`{path}`)"

    return _LINK.sub(relink, fill_in(markdown))
