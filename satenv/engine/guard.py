"""Keeps a policy from playing with the environment on which it is being scored.

This catches accidents, such as a planner that forgets to fork. It is no sandbox: the policy runs in
the same process, and can reach anything that it sets out to.
"""

from satenv.errors import InputError

_CURE = "To plan ahead, use env.unwrapped.fork(seed), which has another future."
COPIED = (
    "copied or pickled the scored environment inside predict. A copy replays the true future, so "
    f"a policy that steps it is clairvoyant. {_CURE}"
)


class Guard:
    """It is on inside a `with` block, which a scorer puts round each call of `predict`."""

    def __init__(self) -> None:
        self.on = False
        self.scored = False  # whether the environment is a scorer's, in or out of the block
        self.fair = False  # whether copies and the truth are refused as well, as in a suite
        self.copied = False

    def __enter__(self) -> None:
        self.on = True

    def __exit__(self, *_: object) -> None:
        self.on = False

    @property
    def hides(self) -> bool:
        """Whether what an agent cannot know is to be hidden now."""
        return self.on and self.fair

    def refuse_move(self, method: str) -> None:
        if self.on:
            raise InputError(
                f"The policy called {method}() inside predict, on the environment that is being "
                f"scored. {_CURE}"
            )

    def refuse_setting(self, name: str) -> None:
        if self.scored:
            raise InputError(
                f"The policy or a wrapper set {name} on the environment that is being scored, "
                "which would change the problem. Give it to evaluate as a keyword, and leave out "
                "any wrapper for a curriculum."
            )

    def refuse_truth(self, name: str) -> None:
        if self.hides:
            raise InputError(
                f"The policy asked for {name} inside predict. That shows what an agent cannot "
                f"know, so a suite refuses it. {_CURE}"
            )

    def note_copy(self) -> None:
        if self.hides:
            raise InputError(f"The policy {COPIED}")
        if self.on:
            self.copied = True
