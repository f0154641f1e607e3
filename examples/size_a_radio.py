"""How far does the interferometer range a 100 m2 target, for each source and size of dish?"""

import math

import groundsim

EFFICIENCY = 0.6

for source in ("quiet-sun", "solar-burst", "uplink"):
    for dish_m in (0.5, 2.0):
        aperture_m2 = EFFICIENCY * math.pi * dish_m**2 / 4
        budget = groundsim.link_budget(source=source, echo_aperture_m2=aperture_m2)
        print(f"{source}, {dish_m} m dish: {budget.headline()}")
