"""The completion scripts, each in its own shell."""

import runpy
from pathlib import Path

import pytest

FOLDER = Path(__file__).parents[2] / "completions"

# Bash cuts the line into words for a completion function. So does this, at spaces and =.
BASH = r"""
source "$1/butterdesign.bash"
read -ra COMP_WORDS <<< "${2//=/ = }"
[[ $2 == *' ' ]] && COMP_WORDS+=('')
COMP_CWORD=$((${#COMP_WORDS[@]} - 1))
_butterdesign
printf '%s\n' "${COMPREPLY[@]}"
"""

# Zsh completes only on a terminal, so this types the line and a Tab into one.
ZSH = r"""
zmodload zsh/zpty
zpty shell zsh -f -i
zpty -w shell "PS1=; fpath=(${(q)1} \$fpath); autoload -U compinit; compinit -u -D"
zpty -w shell 'setopt no_auto_list; zstyle ":completion:*" completer _all_matches _complete'
zpty -w shell 'zstyle ":completion:*" insert true'
zpty -w shell 'report() { print -rl -- "" ${(Q)${(z)BUFFER}} >| found; exit }; zle -N report'
zpty -w shell 'bindkey "^X" report; bindkey "^I" complete-word; print RE${:-AD}Y'
zpty -r shell seen '*READY*'
zpty -w -n shell "$2"$'\t\C-X'
while zpty -r shell seen; do :; done
cat found
"""


@pytest.mark.parametrize("name", ["butterdesign.bash", "_butterdesign", "butterdesign.fish"])
def test_the_scripts_are_in_step_with_the_commands(name):
    script = runpy.run_path(FOLDER / "generate.py")["SCRIPTS"][name]()
    assert (FOLDER / name).read_text("utf-8") == script, "run `make completions`"


@pytest.fixture(params=["bash", "zsh", "fish"])
def complete(request, tool, shell, tmp_path):
    (tmp_path / "my data.csv").touch()
    (tmp_path / "my folder").mkdir()
    program = tool(request.param)
    script = {
        "bash": ["-c", BASH, "bash"],
        "zsh": ["-f", "-c", ZSH, "zsh"],
        "fish": ["-N", "-c", "source $argv[1]/butterdesign.fish; complete -C $argv[2]"],
    }[request.param]

    def run(line):
        lines = shell(program, *script, FOLDER, f"butterdesign {line}", cwd=tmp_path).decode()
        words = (word.split("\t")[0].rstrip("/,=").split("=")[-1] for word in lines.splitlines())
        return set(words) - {"", "butterdesign", *line.split(" ")[:-1]}

    return run


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("re", {"response"}),
        ("design --band", {"--bandpass", "--bandstop"}),
        ("apply --zero", {"--zero-phase"}),
        ("design --type q", {"q15", "q31"}),
        ("design --target=cm", {"cmsis"}),
        ("verify -f ", {"table", "json"}),
        ("response --family butter,bes", {"butter,bessel"}),
        ("apply my", {"my data.csv", "my folder"}),
        ("design --from my", {"my data.csv", "my folder"}),
        ("apply --output-dir my", {"my folder"}),
        ("apply --lowpass ", set()),
    ],
)
def test_completion(complete, line, expected):
    assert complete(line) == expected
