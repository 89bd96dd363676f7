"""How much each kind of evidence counts. All of it is soft, since annotations can be wrong."""

from enum import Enum


class Clue(Enum):
    """For or against one reactant becoming one product: a strength, and words for the user."""

    IMPLICIT_PARTNER = 9.0, "one is a total less the other"
    SAME_COFACTOR = 8.0, "two forms of one cofactor"
    SAME_COMPOUND = 8.0, "annotated as one compound"
    SAME_NAME = 8.0, "one name in two places"
    SAME_PROTEIN = 5.0, "annotated with the same protein"
    SHARED_PART = 4.0, "one is annotated as a part of the other"
    LOADED_COFACTOR = 4.0, "one carries the other's cofactor"
    SIMILAR_NAME = 4.0, "similar names"
    SIMILAR_FORMULA = 4.0, "similar formulas"
    RELATED = 3.0, "other reactions connect them"
    RECURRING_PAIR = 2.5, "they turn into each other beside other partners too"
    TRANSPORT = 2.5, "similar names in two compartments"
    REVERSIBLE_BINDING = 3.0, "it binds and comes off again"
    BOTH_TRACED = 1.0, "both are traced, or neither is"
    SAME_COUNT = 0.3, "in equal numbers"
    SAME_POSITION = 0.2, "listed in the same position"
    OTHER_PROTEIN = -2.0, "annotated with different proteins"
    OTHER_KIND = -3.0, "annotated as different kinds of thing"
    SMALL_AND_LARGE = -4.0, "only one of them is a small molecule such as water"
    NO_COFACTOR = -4.5, "only one of them is a cofactor"
    CANNOT_HOLD_COFACTOR = -16.0, "it has no room for the cofactor"

    def __init__(self, strength: float, words: str) -> None:
        self.strength, self.words = strength, words


class Unpaired:
    """The strength of leaving a participant without a partner, on the scale of the clues."""

    PLACEHOLDER = 4.0  # a counter, or a species that stands for nothing
    IMPLICIT = 0.0  # a partner that the reaction does not list
    OUTSIDE = -1.0
    LONE_COFACTOR = -1.0  # its other form is no stock
    COFACTOR = -3.5
    STOCK = -5.5


class Cost:
    """Of each unit of imbalance in a moiety. The least costly weights are taken."""

    TIDINESS = 1e-4  # for holding the moiety at all
    REACH = -1e-3  # for holding it, where no other moiety covers the species
    ANOTHER_THING = 0.02  # for holding it, where the network shows no kinship
    OPEN_END = 0.1  # a boundary species takes or gives it
    HAND_ON = 0.2  # it passes between two pairs, as phosphate does in a kinase
    NAMED_WITHOUT = 0.3  # for holding it, where the name tells of other parts only
    LOST_PART = 1.0  # a complex comes out smaller
    GAINED_PART = 1.0  # a partner binds that the reaction does not list
    ANNOTATED_WITHOUT = 3.0  # for holding it, against the annotation or the formula
    BINDING_PARTNER = 3.0  # for holding it, where the two bind each other
    LOST_FROM_COMPLEX = 10.0  # where nothing else shows that it comes out smaller
    LOST = 100.0
    WITHOUT_PHOSPHORUS = 300.0  # for holding phosphate, against the formula
    LOST_IN_BINDING = 1e3
    GAINED_UNSEEN = 2e3  # a part is gained, and the law shows no partner
    CREATED_IN_SPLIT = 3e3
    CREATED = 1e5


CLOSE_PAIRING = 1.0  # two pairings this near in strength are a doubt
CLOSE_COST = 1.25  # likewise two moieties, with imbalances that cost within this factor
CLOSE_HOLDING = 0.05  # and within this much for what they hold
