"""Counts the stable segments of singular.toml in Python floats: preimages.py SEED.csv STEPS BOX

The right piece flattens the plane onto y = 0, so a point there comes from a whole ray. A ray is
held as a very long segment. Only segments that meet the square [-BOX, BOX]^2 are counted.
"""

import sys

TAU_L, DELTA_L, TAU_R, FAR = 1.6, 0.2, -1.7, 1e9


def preimages(segments):
    for x, y, far_x, far_y in segments:
        if y < far_y:
            x, y, far_x, far_y = far_x, far_y, x, y
        if y > 0:  # the left piece reaches y > 0
            if far_y < 0:
                far_x, far_y = (far_x * y - x * far_y) / (y - far_y), 0.0
                yield 0.0, far_x - 1, FAR, far_x - 1 - TAU_R * FAR
            back, far_back = -y / DELTA_L, -far_y / DELTA_L
            yield back, x - 1 - TAU_L * back, far_back, far_x - 1 - TAU_L * far_back


def meets(segment, box):
    x, y, far_x, far_y = segment
    if min(x, far_x) > box or max(x, far_x) < -box or min(y, far_y) > box or max(y, far_y) < -box:
        return False
    return abs(x * far_y - y * far_x) < box * (abs(far_x - x) + abs(far_y - y))


if __name__ == "__main__":
    with open(sys.argv[1]) as file:
        found = [tuple(float(x) for row in file for x in row.split(","))]
    for _ in range(int(sys.argv[2])):
        found = list(preimages(found))
    half_width = float(sys.argv[3])
    print(sum(meets(segment, half_width) for segment in found))
