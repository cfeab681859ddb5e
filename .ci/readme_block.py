"""Prints the README's block of commands in LANGUAGE that has WORD, so that CI runs just those."""

import re
import sys
from pathlib import Path

language, word = sys.argv[1:]
readme = (Path(__file__).parents[1] / "README.md").read_text("utf-8")
blocks = re.findall(rf"```{language}\n(.*?)```", readme, flags=re.DOTALL)
(block,) = (block for block in blocks if word in block)
print(block, end="")
