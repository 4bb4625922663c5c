import math

import numpy as np
import pytest

from chargerisk.present.words import number


@pytest.mark.parametrize(
    ("value", "form", "text"),
    [
        (-19082.3, ",.0f dollars", "−$19,082"),
        (3.2, ".0f dollars", "$3.20"),
        (2.5, "g dollars", "$2.50"),
        (10, "g dollars", "$10"),
        (-0.004, ".2f dollars", "−$0.004"),
        (-1e-15, ".0f dollars", "$0"),
        (1, "d spots", "1 spot"),
        (np.float64(1), ".0f service levels", "1 service level"),
        (0, "d spots", "0 spots"),
        (1.4, ".0f minutes", "1.4 minutes"),
        (np.int64(12000), "", "12,000"),
        (2e7, "g cars", "20,000,000 cars"),
        (0.00003, "g", "0.00003"),
        (7.0, ".0f kW", "7 kW"),
        (7.44, ".0f kW", "7.4 kW"),
        (9.97, ".0f", "10"),
        (5.2, "+.0f", "+5.2"),
        (0.135, ".1%", "13.5%"),
        (0.0003, ".1%", "0.03%"),
        (0.0003, ".0%", "0.03%"),
        (2e-7, ".1%", "under 0.001%"),
        (0.9997, ".0%", "99.97%"),
        (0.994, ".0%", "99%"),
        (1 - 1e-7, ".1%", "over 99.999%"),
        (1 - 1e-12, ".0%", "100%"),
        (0, ".1%", "0.0%"),
        (0.07, "g%", "7%"),
        (1e-7, "g%", "0.00001%"),
        (math.inf, ".2f", "∞"),
        (math.nan, ".1%", "undefined"),
        ("10:30", "", "10:30"),
        (0.5, ".1e", "5.0e-01"),
    ],
)
def test_a_number_is_worded_for_any_size_and_sign(value, form, text):
    assert number(value, form) == text


@pytest.mark.parametrize("decimals", [0, 1, 3])
def test_the_text_reads_back_as_the_number(decimals):
    rng = np.random.default_rng(decimals)
    for value in rng.choice([-1, 1], 2000) * 10 ** rng.uniform(-4.9, 8, 2000):
        for kind, scale in ("f", 1), ("%", 100):
            text = number(value, f".{decimals}{kind}")
            read = float(text.replace("−", "-").replace(",", "").removesuffix("%"))
            assert abs(read - scale * value) <= 0.5001 * 10**-decimals and read * value > 0
