"""The numbers of Li et al. 2020, under the keys of the study's findings."""


def _numbers() -> dict[str, str]:
    found = {}
    # Swath, incidence, sensitivity, and the resolution of figures 7 and 8.
    for key, (swath, *ranges) in {
        "first/alias-free": (935, (1.5, 70), (1.6, 1.9), (15, 65)),
        "first/extended": (1815, (0, 70), (1.6, 2.2), (15, 65)),
        "second/alias-free": (880, (7, 67), (1.6, 1.9), (15, 55)),
        "second/extended": (1480, (0, 72), (1.6, 2.3), (15, 75)),
    }.items():
        found[f"{key}/swath"] = f"{swath} km"
        for quantity, unit, ends in zip(
            ("incidence", "sensitivity", "pixel"), ("°", " K", " km"), ranges, strict=True
        ):
            for end, value in zip(("least", "greatest"), ends, strict=True):
                found[f"{key}/{quantity}/{end}"] = f"{value}{unit}"
    # Tables 2 and 3: cells, mean and RMSE, for case 1 and then 2, each alias-free and then extended.
    for (which, part), rows in {
        ("first", "whole"): (
            (32951, 0, 0.509),
            (52122, 0, 0.737),
            (32906, 0.042, 1.037),
            (52047, 0.045, 1.129),
        ),
        ("second", "whole"): (
            (33389, 0, 0.563),
            (53849, 0, 0.759),
            (33344, 0.045, 1.069),
            (53747, 0.043, 1.182),
        ),
        ("first", "45"): ((22562, 0, 0.380), (36163, 0, 0.551), (22517, 0.041, 0.685), (36088, 0.038, 0.768)),
        ("second", "45"): (
            (22888, 0, 0.420),
            (37333, 0, 0.600),
            (22843, 0.047, 0.713),
            (37231, 0.038, 0.837),
        ),
    }.items():
        for n, row in enumerate(rows):
            key = f"{which}/{part}/case_{1 + n // 2}/{('alias-free', 'extended')[n % 2]}"
            found |= {f"{key}/{name}": str(v) for name, v in zip(("cells", "mean", "rmse"), row, strict=True)}
    for key, (passes, error) in {
        "first/100km": (159, 0.087),
        "first/200km": (165, 0.085),
        "second/100km": (142, 0.101),
        "second/200km": (148, 0.099),
    }.items():
        found |= {f"{key}/passes": str(passes), f"{key}/rmse": str(error)}
    for which in ("first", "second"):
        found |= {f"{which}/boresight/sensitivity": "1.6 K", f"{which}/boresight/resolution": "about 35 km"}
    return found | {
        "first/alias-free/looks": "214",
        "first/extended/looks": "290",
    }


NUMBERS = _numbers()
# Tables 2 and 3 take the cells within these swaths, which are its B's.
SWATH_KM = {"alias-free": 880.0, "extended": 1480.0}

DIFFERENCES = (
    "The paper gives no height, tilt, antenna pattern or correlator efficiency, nor the places of the three "
    "central antennas. Ours are in the instrument file, and the tables below change them one at a time.",
    "The resolution of its figures 7 and 8, 15 km at best, is the size of a pixel. The half-power contour of "
    "its equation 7 is nearly twice as wide, and agrees with the 35 km of its table 1.",
    "Its whole pass has a third of its cells beyond 45°, where the cold sea responds little to salinity. "
    "Ours stops where ice is possible, at 60° or 2 °C, so it has fewer of them and a smaller error in case "
    "1. In case 2 most of the error comes from the wind, and so from the roughness model, which is not the "
    "paper's.",
    "A's lead is at the edge of the swath, where B has few looks. The last table moves the edge: within a "
    "narrower swath than the paper's the two are level, or B is ahead.",
    "Its table 4 counts some 150 passes in 30 days. Its 450 orbits carry these swaths over a place that "
    "often only near the poles, at the latitudes in our table. Over the ice-free latitudes there are about "
    "a third as many, and the monthly error by its own rule is larger by the root of that. The rule gives "
    "no credit for averaging the 16 or 64 cells within a box.",
    "The paper gives each pixel independent noise, and so does this study. Neighbouring pixels of a real "
    "image share theirs, which a campaign's uncertainty allows for.",
)
