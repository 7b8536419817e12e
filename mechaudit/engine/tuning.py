"""The constants that tune the engine, in one object.

They trade time, memory and the size of parts against each other. None of them says what a verdict
means: whatever their values, `proved` covers the whole scope and a witness replays. Tests rely on
that, and set them to extremes to send small markets down the paths that only large ones take:

    monkeypatch.setattr(TUNING, "most_cached", 1)

So read `TUNING.name` where it is needed, and never copy it at import. A change holds for this
process only. Constants that define a result, such as the default number of samples, the order of
candidate lies or the risk of a statistical test, stand beside the code that gives them meaning.
"""

from dataclasses import dataclass


@dataclass(slots=True, repr=False, eq=False)
class Tuning:
    """The engine's bounds and thresholds. `TUNING` is the one in use."""

    # Caches. Each trades memory for time, and may be emptied without changing a result.

    # Entries of any table that only saves time.
    most_cached: int = 400_000
    # Pairs of diagrams that one pair walk remembers to have cleared.
    most_cleared: int = 6_000_000
    # States for which one answer remembers its consequences.
    most_implied: int = 256
    # Subtrees, cleared pairs and diagram nodes that a part leaves for the next part.
    nodes_kept: int = 50_000
    pairs_kept: int = 300_000
    diagrams_kept: int = 250_000
    # Nodes in one relaxation. Wider ones are shared more often, and cost more to compare.
    widest_relaxation: int = 32

    # Effort. More finds a lie sooner, or gives up later; less leaves the time to the proof.

    # Steps of about a microsecond spent on samples, before a walk that may not reach a lie.
    probe_effort: int = 300_000
    # The same, before a proof is refused as out of reach.
    last_look: int = 300_000
    # Beyond so many questions or draws, plus a margin for the market's size, a run is endless.
    most_steps: int = 1_000_000
    most_draws: int = 1_500

    # Parts. Smaller ones balance the workers and lose less on a stop; larger ones share caches.

    # A subtree is cut if it looks larger than this share of the whole, within these executions.
    part_share: float = 1 / 2_000
    smallest_part: int = 750
    largest_part: int = 100_000
    # Honest opponents make a tree lopsided, so that most parts fall far below the bound. It is
    # then so many times higher.
    honest_part: int = 4
    # A question above so many parts is judged by one part for each pair of answers.
    paired_above: int = 64
    # Random executions from which the size of the whole, and of a subtree, is guessed.
    first_probes: int = 16
    probes: int = 4
    # So few agents have few executions, unless the first one shows otherwise: no probes are spent.
    small_market: int = 6
    # No cut is made at a wider fork, or below so many others.
    widest_cut: int = 10_000
    deepest_cut: int = 40
    # The coins are split until there are enough boxes, but never into more than the most.
    enough_boxes: int = 32
    most_boxes: int = 1_000
    # Parts that a pool is given at a time, for each worker. More hides latency, and wastes work.
    parts_ahead: int = 128

    # Tables. They save calls of a plain function, at the price of numpy and of memory.

    # With fewer calls, the lazy search is done before numpy has loaded.
    least_table_calls: int = 5_000
    # The most ways for the coins to fall, each of which is a layer of the table.
    most_layers: int = 20_000
    # Finding orbits takes a pass over every profile, and each renaming of each report.
    most_sifted: int = 30_000_000
    most_renamed: int = 2_000_000
    # A block is filled and judged at once. It has at most so many calls, unless one axis has more.
    block_calls: int = 20_000
    least_blocks: int = 16
    # The parts that a table's blocks are dealt to.
    most_slices: int = 2_000
    # About how many entries are judged in one array operation.
    table_chunk: int = 1_000_000

    # Tests of a declared symmetry. More runs catch a false declaration more surely.

    # Smaller markets are tested in full, up to so many agents a side and so many profiles.
    largest_tested: int = 6
    tested_profiles: int = 1_300
    tested_plain_profiles: int = 300
    # Runs on sampled profiles of the market itself. A plain function gets fewer.
    sampled_runs: int = 3_000
    sampled_plain_runs: int = 800
    # The most renamed reruns of executions that are made by default.
    most_reruns: int = 3_000
    # Up to so many executions, the ordinary search is run as one more test.
    most_cross_checked: int = 50_000


TUNING = Tuning()
