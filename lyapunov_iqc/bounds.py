"""Published closed forms, named by their theorems.

Each returns rho, the factor on squared distances, and takes this package's `gamma`, `lam`
and class constants. Each raises `InputError` where its assumptions fail. They are evaluated in
floats and are not verified; `compare` sets them beside the proved values.
"""

from ._splitting.comparison import compare
from ._splitting.davis_yin import (
    condat_richtarik,
    lee_yi_ryu_3,
    lee_yi_ryu_4,
    lee_yi_ryu_5,
    yi_ryu_1,
    yi_ryu_2,
)
from ._splitting.douglas_rachford import (
    giselsson_5_6,
    giselsson_5_6_example,
    giselsson_5_6_optimum,
    giselsson_6_5,
    giselsson_6_5_example,
    giselsson_6_5_optimum,
    giselsson_7_4,
    giselsson_7_4_example,
    giselsson_7_4_optimum,
    ryu_4_1,
    ryu_4_3,
    seidman_4,
    seidman_5,
)

__all__ = [
    "compare",
    "condat_richtarik",
    "giselsson_5_6",
    "giselsson_5_6_example",
    "giselsson_5_6_optimum",
    "giselsson_6_5",
    "giselsson_6_5_example",
    "giselsson_6_5_optimum",
    "giselsson_7_4",
    "giselsson_7_4_example",
    "giselsson_7_4_optimum",
    "lee_yi_ryu_3",
    "lee_yi_ryu_4",
    "lee_yi_ryu_5",
    "ryu_4_1",
    "ryu_4_3",
    "seidman_4",
    "seidman_5",
    "yi_ryu_1",
    "yi_ryu_2",
]
