"""What the name of a column suggests that it holds."""

import re
import unicodedata
from collections.abc import Sequence
from enum import IntEnum
from functools import lru_cache


def _words(text: str) -> list[str]:
    return text.split()


# Each list is in order of preference, as `name_key` spells the words.
_COUNTERS = _words("step round timestep iteration turn tick ticks iter epoch cycle")
_CLOCKS = _words("time date timestamp datetime createdat")
_CALENDAR = _words("day week month quarter year hour")
COUNTERS = [*_COUNTERS, "period", "wave", "t"]
STEPS = [*_COUNTERS, *_CLOCKS, "t", "period", "wave", *_CALENDAR]
AGENTS = _words(
    "agent user participant subject person respondent forecaster account node player speaker subj "
    "worker rater judge expert member voter panelist debater author sender"
)
VAGUE_AGENTS = _words("name id pid uid persona source model role ppt who turtle responseid")
STAGES = ["stage", "phase"]  # steps only if nothing else parts an agent's rows
PLAIN_EPISODES = _words("episode trial task question session")
EPISODES = PLAIN_EPISODES + _words(
    "item problem q qid topic issue claim statement stimulus vignette case scenario query example "
    "sample conversation debate discussion game block thread"
)
GROUPS = _words(
    "group team crowd room cohort community network run seed replicate replication simulation "
    "experiment condition treatment"
)
HYPOTHESES = _words("hypothesis theta state option outcome candidate")
LOG_RATIOS = _words("logratio logodds logit")
PROBABILITIES = _words("probability prob belief percent percentage p")
ANSWERS = _words(
    "answer response rating sentiment choice vote guess est prediction pred decision judgment "
    "judgement stance attitude verdict ans resp"
)
VALUES = ["value", "estimate", "opinion", "forecast", *LOG_RATIOS, *PROBABILITIES, *ANSWERS]
SIDE_VALUES = ["confidence", "score"]  # the belief only where nothing else is
OPTIONS = _words("choice vote decision option action selection pick")  # their numbers may be codes
LABELS = [*OPTIONS, *_words("word hashtag name convention diagnosis colour color")]  # if text
BYPRODUCTS = _words(
    "conf certainty payoff reward points earnings bonus success match matched token tokens cost "
    "time ms seconds accuracy age degree rt latency duration elapsed correct comment notes note"
)

_FIRST = _words("initial first pre before baseline prior original individual independent")
_LAST = _words("revised updated post after posterior last final")
ORDINALS = dict.fromkeys(_FIRST, 0) | {"second": 2, "third": 3, "fourth": 4, "fifth": 5}
ORDINALS |= dict.fromkeys(("mid", "middle"), 10**5)
ORDINALS |= {word: 10**6 + place for place, word in enumerate(_LAST)}

# Parts that say how a thing is written down, and leave its meaning alone.
_TAGS = frozenset(_words("id idx index number num no nr name label code key uid uuid current"))
_REFINED = frozenset(_words("parsed extracted normalized normalised cleaned final"))
# Parts that make a column about something else: the truth, other people, another step, a total.
_ELSEWHERE = {
    *_words("correct actual true truth gold ground gt expected reference target error is has per"),
    *_words("neighbor neighbour neighbors neighbours partner peer peers other others social"),
    *_words("mean avg average median majority consensus max min total sum sd std"),
    *_words("prev previous prior last next initial old reaction rt elapsed duration latency"),
}
_ORDINAL_ENDING = re.compile(r"(?<=\d)(st|nd|rd|th)(?![a-z])")
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\d_A-Z]+|\d+")

KNOWN_NAMES = frozenset(
    word + tag
    for word in (*STEPS, *AGENTS, *EPISODES, *HYPOTHESES, *VALUES, *SIDE_VALUES, "group")
    for tag in ("", *_TAGS)
) | {"name", "id"}


class Match(IntEnum):
    """How closely a name says a word."""

    WHOLE = 0  # round, Round ID, data.round, parsed_answer
    ENDING = 1  # debate_round


@lru_cache(maxsize=2**14)
def name_key(name: str) -> str:
    """A column name without its letter case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


@lru_cache(maxsize=2**14)
def parts_of(name: str) -> tuple[str, ...]:
    """The words and numbers in a name: `meanRT_2` has mean, rt and 2."""
    text = _ORDINAL_ENDING.sub("", unicodedata.normalize("NFKC", name))
    return tuple(part.casefold() for part in _WORD.findall(text))


def is_elsewhere(name: str) -> bool:
    return not _ELSEWHERE.isdisjoint(parts_of(name))


def is_byproduct(name: str) -> bool:
    """Whether it is recorded beside an answer, as a payoff or a reaction time is."""
    return not set(parts_of(name)).isdisjoint(BYPRODUCTS)


def is_position(name: str) -> bool:
    """Whether it names the key or position of a member in a JSON collection."""
    return name.endswith(".key")


def is_refined(name: str) -> bool:
    return not _REFINED.isdisjoint(parts_of(name))


@lru_cache(maxsize=2**14)
def _readings(name: str) -> dict[str, Match]:
    """The words that a name may stand for."""
    key = name_key(name)
    readings = {key: Match.WHOLE}
    if is_elsewhere(name):
        return readings
    readings |= {key.removesuffix(tag): Match.WHOLE for tag in ("id", "name")}
    # In a path such as `data.agent.id`, the last field with a word of its own counts.
    *holders, leaf = re.sub(r"\s*[(\[][^(\[]*[)\]]$", "", name).split(".")
    for field in (leaf, *map(singular, reversed(holders))):
        if words := [part for part in parts_of(field) if part not in _TAGS | _REFINED]:
            endings = {words[-1]: Match.ENDING, "".join(words[-2:]): Match.ENDING}
            return endings | readings | {"".join(words): Match.WHOLE}
    return readings


def rank_of(name: str, words: Sequence[str]) -> tuple[Match, int] | None:
    """How closely the name says one of the words, and which. Less is better."""
    readings = _readings(name).items()
    return min(((how, words.index(word)) for word, how in readings if word in words), default=None)


def says(name: str, words: Sequence[str], match: Match = Match.WHOLE) -> bool:
    return (rank := rank_of(name, words)) is not None and rank[0] <= match


def ranked(names: Sequence[str], words: Sequence[str], match: Match = Match.ENDING) -> list[int]:
    """The positions of the names that say one of the words, the best and plainest first."""
    found = [place for place, name in enumerate(names) if says(name, words, match)]
    return sorted(found, key=lambda p: (rank_of(names[p], words), len(parts_of(names[p]))))


def singular(name: str) -> str:
    return re.sub(r"(?<=ss)es$|(?<!s)s$", "", re.sub(r"ies$", "y", name))
