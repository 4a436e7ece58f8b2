"""What a reader must know of a policy to understand its score."""

from baselines.evaluation.compatibility import defaults_of
from baselines.evaluation.players import Entry, Player, is_built_in


def notes_on(entry: Entry, player: Player) -> list[str]:
    """Whole sentences: what decides in a learned policy, and what keyword has changed a rule."""
    notes = []
    learning = getattr(player.policy, "learning", "")
    if isinstance(learning, str) and learning:  # a user's subclass may use that name otherwise
        notes.append(learning)
    if is_built_in(entry.policy) and player.policy.reads_look_ahead:
        given = entry.scenario.values()["lookahead"]
        usual = defaults_of(entry.scenario)["lookahead"]
        if given != usual:
            notes.append(
                f"It reads the observation's look ahead, so lookahead={given} has changed its "
                f"score. It was made for {usual}."
            )
    return notes
