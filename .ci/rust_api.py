"""Hold the Rust API to what has been released, by the signatures that `cargo doc` prints.

Lines may be added to `rust_api.txt`, but never changed. `--print` writes that file for today's API.
"""

import html
import re
import sys
from pathlib import Path

PROMISED = Path(__file__).with_name("rust_api.txt")
# These follow from private fields, and no program that uses the items depends on them.
INCIDENTAL = {"Freeze", "RefUnwindSafe", "StructuralPartialEq", "UnsafeUnpin", "UnwindSafe"}

Api = dict[str, set[str]]


def plain(markup: str) -> str:
    """A signature on one line, without the names of its arguments, which no caller writes."""
    text = " ".join(html.unescape(re.sub(r"<[^>]+>", " ", markup)).replace("ⓘ", "").split())
    text = re.sub(r" (?=[^\w&\[(=+{-])|(?<=[<(\[&]) |(?<=\w) (?=\()|(?<=::) ", "", text)
    text = re.sub(r",(?=\)|$)", "", text)
    return re.sub(r"(?<=[( ])\w+: (?!.*\bfn )(?=[^)]*(\)|$))", "", text) if "fn " in text else text


def members(page: Path) -> set[str]:
    text = page.read_text(encoding="utf-8").partition('id="blanket-implementations"')[0]
    if page.name == "index.html":
        return {f"re-exports {name}" for name in re.findall(r'id="reexport\.(\w+)"', text)}
    own = re.split(
        r'id="(?:deref-methods|trait-impl|synthetic-impl|foreign-impls|implementors)', text
    )
    patterns = [r'<h[34] class="code-header">(?!impl)(.*?)</h[34]>']
    patterns += [r'id="structfield\.\w+".*?<code>(.*?)</code>']
    if page.name.startswith(("fn.", "type.", "constant.")):
        patterns += [r'<pre class="rust item-decl">(.*?)</pre>']
    found = {plain(each) for pattern in patterns for each in re.findall(pattern, own[0], re.DOTALL)}
    traits = (
        set()
        if page.name.startswith("trait.")
        else set(re.findall(r'id="impl-(\w+)[^"]*-for-', text))
    )
    traits -= set(re.findall(r'class="code-header">impl[^!]{0,40} !<a[^>]*>(\w+)', text))
    return found | {f"implements {name}" for name in traits - INCIDENTAL}


def documented(folder: Path) -> Api:
    api = {}
    for page in folder.glob("sr3*/**/*.html"):
        is_redirect = 'http-equiv="refresh"' in page.read_text(encoding="utf-8")
        if page.name != "all.html" and not is_redirect and "sr3_cli" not in page.parts:
            api[page.relative_to(folder).with_suffix("").as_posix()] = members(page)
    return api


def written(api: Api) -> str:
    lines = []
    for item, own in sorted(api.items()):
        lines.append(item)
        for verb in ("implements ", "re-exports "):
            if names := sorted(each.removeprefix(verb) for each in own if each.startswith(verb)):
                lines.append(f"  {verb}{' '.join(names)}")
            own = {each for each in own if not each.startswith(verb)}
        lines += [f"  {each}" for each in sorted(own)]
    return "\n".join(lines)


def promised() -> Api:
    api: Api = {}
    for line in PROMISED.read_text(encoding="utf-8").splitlines():
        if not line.startswith(" "):
            own = api.setdefault(line, set())
            continue
        verb, *names = line.split()
        is_list = verb in ("implements", "re-exports")
        own.update([f"{verb} {name}" for name in names] if is_list else [line.strip()])
    return api


def main() -> None:
    api = documented(Path(sys.argv[1]))
    if "--print" in sys.argv:
        print(written(api))
        return
    lost = {
        item: own - api.get(item, set())
        for item, own in promised().items()
        if item not in api or own - api[item]
    }
    if lost:
        sys.exit(f"these were released, and are gone or changed:\n{written(lost)}")


if __name__ == "__main__":
    main()
