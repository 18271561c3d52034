"""Write debate.jsonl: a made-up log of four language-model agents. No model is called.

The `judge` never changes its answer, the `junior` mostly takes the judge's, and the `scribe` often
takes the junior's. The `sceptic` only ever thinks again by itself.
"""

import json
from pathlib import Path

import numpy as np

AGENTS, OPTIONS = ["judge", "junior", "scribe", "sceptic"], ["A", "B", "C", "D"]
GIVES_WAY = {"junior": ("judge", 0.8), "scribe": ("junior", 0.5)}

rng = np.random.default_rng(0)
lines = []
for question in range(40):
    answers = {agent: rng.choice(OPTIONS) for agent in AGENTS}
    for number in range(3):
        for agent, answer in answers.items():
            turn = {"question_id": f"q{question}", "round": number, "agent": agent}
            lines.append(json.dumps(turn | {"text": f"I say {answer}.", "answer": answer}))
        heard = dict(answers)
        for agent, (source, chance) in GIVES_WAY.items():
            if rng.random() < chance:
                answers[agent] = heard[source]
        if rng.random() < 0.2:
            answers["sceptic"] = rng.choice(OPTIONS)

Path("debate.jsonl").write_text("\n".join(lines) + "\n", encoding="utf-8")
print(f"Wrote {len(lines)} turns to debate.jsonl")
