"""Random tables in which every row is real, of the round and repeating numbers that engineers write."""

CASES = "ballast laden harbour storm base light heavy winter summer tropic transit survey docking flooded"
HINTED = "mean,average,max,min,max 2,mean value,max value,all loads,total load,mean sea,all ships,overall"
SHIPS = "Ada,Bo,Cyra,Dagny,Elin,Freya,Gro,Hedda,Ida,Juno,Max,Total Energy,Mean Machine,Somme,Ave Maria"
MEMBERS = "deck sheer side stringer bilge bottom keel girder hopper tanktop coaming wing"


def _table(random, head, names, row, fewest=3):
    labels = random.sample(names, random.randint(fewest, 10))
    return [head, *([label, *row()] for label in labels)]


def cases(random, names=None):
    width, pick = random.randint(1, 5), random.choice
    pool = [[0, 1], [1, 2, 3], [0.5, 1, 1.5, 2], [0.05, 0.1, 0.15], [125, 250, 375, 500], [-25, 0, 25], [355]]
    levels = random.choices(pool, k=width)
    return _table(random, ["case", *"abcde"[:width]], names or CASES.split(), lambda: map(pick, levels))


def hinted_cases(random):
    return cases(random, [*CASES.split()[:6], *HINTED.split(",")])


def plates(random):
    levels = [[800, 1600, 2400, 3200], [400, 600, 800], [8, 10, 12.5, 16, 22.5], [235, 315, 355]]
    head = ["plate", "length", "breadth", "thickness", "yield"]
    return _table(random, head, MEMBERS.split(), lambda: map(random.choice, levels))


def combinations(random):
    head, count = ["load", "moment", "shear", "pressure"], random.randint(2, 4)
    rows = [[random.randint(0, 1) * random.randint(1, 9999) / 10 for _ in head[1:]] for _ in range(count)]
    rows.append([round(sum(column), 1) for column in zip(*rows, strict=True)])
    return [head, *([name, *row] for name, row in zip(CASES.split(), rows, strict=False))]


def sisters(random):
    designs = [[random.randint(900, 3300) / 10, random.randint(150, 600) / 10, 0.8] for _ in range(3)]
    head = ["ship", "length", "breadth", "cb", "built"]
    return _table(
        random, head, SHIPS.split(","), lambda: [*random.choice(designs), random.randint(2005, 2009)]
    )


def series(random):
    """Ships of one shape, of round lengths in metres or in feet."""
    unit = random.choice([1, 0.3048])

    def ship():
        length = random.randrange(100, 501, 50) * unit
        return [round(length / ratio, 2) for ratio in (1, 6.5, 11.7, 17.3)]

    return _table(random, ["ship", "length", "breadth", "depth", "draught"], SHIPS.split(",")[:10], ship)


def scatter(random):
    names = ["calm", "smooth", "slight", "moderate", "rough", "wild", "high", "steep", "huge", "phenomenal"]
    return _table(random, ["sea", *"abcd"], names, lambda: random.choices(["", 0, 1, 2, 3, 5, 12], k=4))


def transfer(random):
    def amplitudes():
        return [random.randint(0, 6) * 0.125 * factor for factor in (1, 0.866, 0.5)]

    return _table(random, ["state", "head", "bow", "quarter"], CASES.split(), amplitudes)


def curves(random):
    def curve():
        return [random.choice([3, 3.5, 4]), random.randint(1160, 1260) / 100, 5, random.choice([1e6, 1e7])]

    return _table(
        random,
        ["curve", "m", "log_a", "m2", "knee"],
        ["B", "C", "D", "E", "F", "F2", "G", "W", "T", "X"],
        curve,
    )


def gaugings(random):
    def readings():
        original = random.choice([12, 14, 16])
        return [original, *(round(original - random.randint(0, 8) / 10, 1) for _ in "PS"), 15]

    head = ["location", "original", "port", "starboard", "age"]
    return _table(random, head, ["deck", "side", "bottom", "", "", "", ""] * 2, readings)


def sections(random):
    thickness = random.choice([3, 10, 12])

    def member():
        stiffened = random.randint(0, 1)
        sizes = [random.choice([90, 400]) * (1 + stiffened), thickness, 50 * stiffened, thickness * stiffened]
        return [random.randint(0, 4) * 0.18, random.choice([1, 1, 2, 3, 1.5]), *sizes, 0]

    head = [
        "component",
        "z",
        "count",
        "plate_width",
        "plate_thickness",
        "web_height",
        "web_thickness",
        "flange_width",
    ]
    return _table(random, head, MEMBERS.split(), member)


KINDS = (
    cases,
    hinted_cases,
    plates,
    combinations,
    sisters,
    series,
    scatter,
    transfer,
    curves,
    gaugings,
    sections,
)


def fleet(random):
    """Ships as a register has them."""

    def ship():
        length = random.randint(1200, 3300) / 10
        breadth, built = round(length / random.uniform(5.3, 6.8), 1), random.randint(1995, 2022)
        return [length, breadth, random.randint(700, 860) / 1000, round(length**3 / 130), built]

    return _table(random, ["Ship", "Lpp", "B", "Cb", "DWT", "Built"], SHIPS.split(",")[:10], ship)
