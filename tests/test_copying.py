"""The estimator for choices, against brute force and against logs with a known network."""

import pickle
from functools import partial

import numpy as np
import pytest
from helpers import between_agents, warned
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize

from beliefgraph.observer import Copying
from beliefgraph.observer.context import Context
from beliefgraph.observer.copying.choices import NOTHING, Choices, Tally
from beliefgraph.observer.copying.giving_way import giving_way
from beliefgraph.observer.copying.mixture import fit_mixture
from beliefgraph.observer.copying.ranking import recalled
from beliefgraph.observer.copying.ways import Ways
from benchmarks.choices import UNLINKED, estimated, ranked, star, unlinked, voters

SAID, TRUTH = voters(np.random.default_rng(0), 6, 1, 4000, 3)
FRAMES, EDGES = SAID[..., None], between_agents(TRUTH)
quick = settings(max_examples=15, deadline=None, derandomize=True, database=None)
seeds = st.integers(0, 10_000)


def fit(said, turns=False, **known):
    estimator = Copying(turns=turns)
    estimator.context = Context(values="choice", **known)
    return estimator.fit(said)


def small_log(seed, agents=4, labels=3):
    rng = np.random.default_rng(seed)
    said = rng.integers(labels, size=(12, agents)).astype(float)
    said[rng.random(said.shape) < 0.2] = said[rng.integers(12)] = np.nan
    return said


@quick
@given(seeds, st.integers(1, 40), st.integers(1, 8))
def test_no_other_optimiser_finds_a_likelier_mixture(seed, rows, parts):
    chances = 0.01 + (np.random.default_rng(seed).random((rows, parts)) < 0.4)
    mixture = fit_mixture(chances, np.ones(parts, bool))
    rival = optimize.minimize(
        lambda weights: -np.log(chances @ weights).sum(),
        np.ones(parts) / parts,
        bounds=[(1e-12, 1)] * parts,
        constraints={"type": "eq", "fun": lambda weights: weights.sum() - 1},
    )
    assert mixture.weights.min() >= 0
    assert mixture.weights.sum() == pytest.approx(1)
    assert mixture.log_likelihood == pytest.approx(-rival.fun, abs=2e-3)


@quick
@given(seeds)
def test_a_tally_counts_as_a_loop_does(seed):
    rng = np.random.default_rng(seed)
    said = rng.integers(NOTHING, 5, (9, 4))
    labels, (first, last) = rng.integers(6, size=10), np.sort(rng.integers(9, size=(2, 10)), axis=0)
    spans = [said[start : end + 1] for start, end in zip(first, last, strict=True)]
    counts = [(span == label).sum() for span, label in zip(spans, labels, strict=True)]
    assert Tally(said).count(labels, first, last).tolist() == counts
    assert Tally(said).total(first, last).tolist() == [(span >= 0).sum() for span in spans]


@quick
@given(seeds, st.sampled_from([3, 40]), st.booleans())
def test_the_chances_of_each_way_sum_to_1(seed, labels, turns):
    """Or the likelihood would favour a way for its excess. Labels new to the episode are one."""
    said = np.vstack([small_log(seed, labels=labels), [0, 1, 2, 0], [0, 1, 1, 1]])
    episode = said[Choices(said[..., None]).starts[-1] : -1]
    total = 0
    for label in [*np.unique(episode[np.isfinite(episode)]), *[99] * (labels > 3)]:
        said[-1, 0] = label
        total += Ways(Choices(said[..., None], turns), ~np.eye(4, dtype=bool)).of(0).chances[-1]
    assert total == pytest.approx(1, abs=0.01)


@quick
@given(seeds, st.integers(1, 5), st.integers(1, 30), st.booleans())
def test_any_small_log_gives_shares_that_sum_to_1_and_no_claim(seed, agents, labels, turns):
    estimate = fit(small_log(seed, agents, labels), turns)
    outside = 0 if estimate.outside is None else estimate.outside
    assert estimate.weights.sum(axis=0) + outside == pytest.approx(1)
    assert estimate.verdict == "insufficient"
    assert (estimate.scores >= 0).all()


def test_it_finds_the_weights_the_edges_and_the_share_of_fresh_choices():
    estimate = Copying().fit(FRAMES)
    assert (estimate.verdict, estimate.warnings) == ("supported", [])
    assert (between_agents(estimate.edges) == EDGES).all()
    assert estimate.weights == pytest.approx(TRUTH, abs=0.06)
    assert estimate.delta == pytest.approx(0.1, abs=0.02)
    assert estimate.scores[EDGES].min() > estimate.scores[between_agents(~EDGES)].max()


def test_thousands_of_labels_with_gaps():
    estimate, edges = estimated(voters, 1, 10, 150, 5, 10**6)
    marked = between_agents(estimate.edges)
    assert (marked & edges).sum() >= 0.9 * max(marked.sum(), edges.sum())


def test_frame_by_frame_equals_the_whole_log_in_memory_that_does_not_grow():
    online, buffer, sizes = Copying(), np.empty_like(FRAMES[0]), []
    for step, frame in enumerate(FRAMES, 1):
        buffer[:] = frame
        online.update(buffer)
        if step == 300:
            online.weights()[:] = 7
            assert online.weights() == pytest.approx(Copying().fit(FRAMES[:300]).weights, abs=1e-9)
        if step % 2000 == 0:
            online.estimate()
            sizes.append(len(pickle.dumps(online)))
    assert sizes[1] < 1.02 * sizes[0]


def test_renumbering_agents_and_labels_renumbers_the_answer():
    order = np.array([3, 0, 5, 1, 4, 2])
    plain, shuffled = fit(SAID[:300]), fit(np.array([7, -2, 0.5])[SAID[:300, order].astype(int)])
    assert shuffled.weights == pytest.approx(plain.weights[np.ix_(order, order)], abs=1e-7)
    assert shuffled.scores == pytest.approx(plain.scores[np.ix_(order, order)], abs=1e-6)
    assert (shuffled.edges == plain.edges[np.ix_(order, order)]).all()


@pytest.mark.parametrize("said", [SAID[:1], SAID[:3], np.ones((50, 6)), np.full((5, 6), np.nan)])
def test_a_few_frames_or_a_single_label_give_no_claim(said):
    estimate = fit(said)
    assert (estimate.verdict, bool(estimate.warnings)) == ("insufficient", True)
    assert (estimate.weights == np.eye(6)).all()


def test_beliefs_over_several_hypotheses_are_refused():
    with pytest.raises(ValueError, match="one choice per agent"):
        Copying().fit(np.zeros((5, 3, 2)))


@pytest.mark.parametrize("case", UNLINKED)
def test_no_edge_among_agents_who_copy_nobody(case):
    runs = (estimated(partial(unlinked, case=case), seed, 8, 20, 4, 3) for seed in range(3))
    assert not any(between_agents(estimate.edges).any() for estimate, _ in runs)


def test_an_expert_who_passes_for_a_source_brings_a_warning():
    estimate, _ = estimated(partial(unlinked, case="expert"), 1, 5, 300, 3, 4)
    assert warned(estimate, "come upon the right answer")


def test_a_leader_is_not_taken_for_a_tide():
    said, weights = star(np.random.default_rng(1), 8, 40, 3, 4)
    estimate = fit(said)
    assert (between_agents(estimate.edges) == between_agents(weights)).all()
    assert warned(estimate, "look the same as a leader's influence")


def test_an_agent_who_left_has_no_weights():
    estimator, said = Copying(), SAID[:400].copy()
    said[100:, 2] = np.nan
    estimate = estimator.fit(said)
    assert estimate.absent == ("2",)
    assert not estimate.weights[2].any()
    assert estimator.weights() == pytest.approx(estimate.weights)


def test_turns_follow_the_given_order_and_leave_out_indirect_edges():
    said, weights = voters(np.random.default_rng(2), 8, 1, 2000, 20, turns=True)
    backwards = np.broadcast_to(np.arange(8)[::-1], said.shape)
    in_turn = fit(said[:, ::-1], turns=True, order=backwards).weights[::-1, ::-1]
    assert in_turn == pytest.approx(weights, abs=0.06)
    assert abs(fit(said).weights - weights).max() > 0.1


def test_only_the_pairs_of_a_given_network_are_candidates():
    network = EDGES.copy()
    network[tuple(left_out := np.argwhere(EDGES)[0])] = False
    estimate = fit(SAID[:1000], network=network)
    assert not between_agents(estimate.weights)[~network].any()
    assert np.isnan(estimate.p_values[tuple(left_out)])
    assert not estimate.scores[~network].any()
    assert estimate.edges[network].mean() > 0.8


def test_mutual_ties_are_scored_and_marked_both_ways():
    estimate = fit(SAID[:1500], mutual=True)
    assert (estimate.scores == estimate.scores.T).all()
    assert (between_agents(estimate.edges) == EDGES | EDGES.T).all()


@quick
@given(seeds)
def test_what_is_recalled_fades_and_ends_with_the_episode(seed):
    choices = Choices(small_log(seed)[..., None])
    listener, said = Ways(choices, ~np.eye(4, dtype=bool)).of(0), choices.said
    if not len(listener.moves):
        return
    for move, chances in zip(listener.moves, recalled(choices, listener), strict=True):
        for source, chance in zip(listener.sources, chances, strict=True):
            past = said[choices.starts[move] : move + 1, source][::-1]
            weights, chosen = 0.9 ** np.arange(len(past)) * (past != NOTHING), said[move + 1, 0]
            kept = chosen == said[move, 0]
            expected = np.average(past == chosen, weights=weights) if weights.any() else kept
            assert chance == pytest.approx(float(expected))


def test_a_source_who_is_copied_steps_later_has_the_best_score():
    said = np.random.default_rng(0).integers(50, size=(60, 6))
    said[4:, 1] = said[:-4, 0]
    assert divmod(fit(said).scores.argmax(), 6) == (0, 1)


def test_scores_rank_the_ties_of_a_naming_game_better_than_weights():
    by_weights, by_scores = np.mean([ranked(seed, 20, 1) for seed in range(3)], axis=0)
    assert by_scores > max(by_weights + 0.05, 0.85)


def test_of_two_sources_who_say_the_same_neither_is_marked():
    estimate = fit(np.column_stack([SAID[:1000], SAID[:1000, 0]]))
    assert not estimate.edges[[0, 6], 1:6].any()
    assert estimate.weights[0, 1:6] == pytest.approx(estimate.weights[6, 1:6], abs=1e-4)
    assert warned(estimate, "agents 0 and 6 always chooses as another")


def test_one_who_always_says_the_same_is_a_source_only_where_openings_show_no_such_taste():
    said = np.full((30, 4, 4), np.nan)
    said[:, :3] = np.random.default_rng(0).integers(1, 4, (30, 1, 4))
    said[:, :3, 0] = said[:, 1:3, 1] = 0
    debate = fit(said.reshape(-1, 4))
    assert np.argwhere(between_agents(debate.edges)).tolist() == [[0, 1]]
    assert (debate.deltas[0], debate.unknown_sources) == (0, ())

    series = fit(np.column_stack([np.zeros(500), SAID[:500]]))
    assert series.unknown_sources == ("0",)
    assert warned(series, "that influence is unknown")


def test_who_gives_way_is_counted_within_episodes_and_from_what_was_heard():
    gap = [np.nan] * 3
    said = np.array([[0, 1, 1], [0, 0, 1], [0, 0, 0], gap, [2, 1, 1], [2, 2, 2]])[..., None]

    def counts(**options):
        rows = giving_way(said, "abc", **options)["gives_way"]
        return {r["agent"] + r["to"]: (r["gave_way"], r["disagreements"], r["alone"]) for r in rows}

    assert counts() == {
        "ba": (2, 2, 2),
        "cb": (1, 1, 0),
        "ca": (2, 3, 1),
        "ab": (0, 2, 0),
        "ac": (0, 3, 0),
        "bc": (0, 1, 0),
    }
    assert counts(turns=True)["cb"] == (2, 3, 0)
    assert counts(network=np.eye(3, k=1, dtype=bool)) == {"ba": (2, 2, 2), "cb": (1, 1, 1)}
    firmest = giving_way(said, "abc")["firmness"][0]
    assert firmest == {"agent": "a", "gave_way": 0, "disagreements": 3, "share": 0}
