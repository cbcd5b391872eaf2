"""The literature behind the tests. A text cites a source where it first uses its term."""

import re
from typing import NamedTuple

_SOURCES = {
    "by the negativity": ["G. Vidal and R. F. Werner, Phys. Rev. A 65, 032314 (2002)."],
    "Peres-Horodecki criterion": [
        "A. Peres, Phys. Rev. Lett. 77, 1413 (1996).",
        "M. Horodecki, P. Horodecki and R. Horodecki, Phys. Lett. A 223, 1 (1996).",
    ],
    "Schmidt coefficient": ["M. Bourennane et al., Phys. Rev. Lett. 92, 087902 (2004)."],
    "direct fidelity estimation": [
        "S. T. Flammia and Y.-K. Liu, Phys. Rev. Lett. 106, 230501 (2011)."
    ],
    "stabiliser witness": ["G. Tóth and O. Gühne, Phys. Rev. A 72, 022340 (2005)."],
    "population and its coherence": ["C. A. Sackett et al., Nature 404, 256 (2000)."],
    "CHSH inequality": [
        "J. F. Clauser, M. A. Horne, A. Shimony and R. A. Holt, Phys. Rev. Lett. 23, 880 (1969)."
    ],
    "Mermin inequality": ["N. D. Mermin, Phys. Rev. Lett. 65, 1838 (1990)."],
    "nonlocal game": ["D. Elkouss and S. Wehner, npj Quantum Inf. 2, 16026 (2016)."],
    "Bharati, Siddhu and Jagannathan": [
        "K. Bharati, V. Siddhu and K. Jagannathan, Trans. Mach. Learn. Res. (2026), "
        "arXiv:2406.19738."
    ],
    "test martingales?": [
        "I. Waudby-Smith and A. Ramdas, J. R. Stat. Soc. B 86, 1 (2024).",
        "A. Ramdas, P. Grünwald, V. Vovk and G. Shafer, Stat. Sci. 38, 576 (2023).",
    ],
    "Ville's inequality": [
        "J. Ville, Étude critique de la notion de collectif (Gauthier-Villars, Paris, 1939)."
    ],
    "e-values?": ["V. Vovk and R. Wang, Ann. Statist. 49, 1736 (2021)."],
    "Hoeffding's inequality": ["W. Hoeffding, J. Am. Stat. Assoc. 58, 13 (1963)."],
    "Bernstein's inequality": [
        "S. Boucheron, G. Lugosi and P. Massart, Concentration Inequalities (Oxford University "
        "Press, 2013)."
    ],
    "Clopper-Pearson bounds": ["C. J. Clopper and E. S. Pearson, Biometrika 26, 404 (1934)."],
    "law of the iterated logarithm": [
        "K. Jamieson, M. Malloy, R. Nowak and S. Bubeck, Proc. Mach. Learn. Res. 35, 423 (2014)."
    ],
    "maximum-likelihood estimates?": [
        "D. F. V. James, P. G. Kwiat, W. J. Munro and A. G. White, Phys. Rev. A 64, 052312 (2001)."
    ],
    "nearest physical state": [
        "J. A. Smolin, J. M. Gambetta and G. Smith, Phys. Rev. Lett. 108, 070502 (2012)."
    ],
}
_TERMS = re.compile("|".join(f"({term})" for term in _SOURCES), re.IGNORECASE)


class Cited(NamedTuple):
    text: str
    references: list[str]
    """In the order of their numbers."""


def cited(text: str) -> Cited:
    references: list[str] = []

    def with_numbers(term: re.Match[str]) -> str:
        sources = [*_SOURCES.values()][(term.lastindex or 1) - 1]
        if sources[0] in references:
            return term[0]
        references.extend(sources)
        return f"{term[0]} [{', '.join(str(references.index(one) + 1) for one in sources)}]"

    return Cited(_TERMS.sub(with_numbers, text), references)
