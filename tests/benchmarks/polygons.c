/* Counts the polygons of example A in C doubles, and keeps them all: polygons SEED.csv STEPS
   It has no error bounds, and goes depth first, so one core can hardly do it faster. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_CORNERS = 48, MOST_VERTICES = 1 << 25 };
typedef double Vertex[3];

static Vertex *store;
static size_t stored, polygons;

static inline void image(Vertex to, double x, double y, double z, int right) {
    to[0] = 1 + y;
    to[1] = z + (right ? -3 * x : x);
    to[2] = (right ? 0.6 : 0.3) * x;
}

static void follow(Vertex *corners, int count, int steps) {
    if (steps == 0) {
        if (stored + count > MOST_VERTICES) exit(1);
        memcpy(store + stored, corners, count * sizeof(Vertex));
        stored += count;
        polygons++;
        return;
    }
    Vertex parts[2][MOST_CORNERS];
    int sizes[2] = {0, 0};
    const double *p = corners[count - 1];
    for (int i = 0; i < count; p = corners[i++]) {
        const double *q = corners[i];
        int right = q[0] >= 0;
        if (right != (p[0] >= 0)) {
            double t = p[0] / (p[0] - q[0]), y = p[1] + t * (q[1] - p[1]), z = p[2] + t * (q[2] - p[2]);
            image(parts[0][sizes[0]++], 0, y, z, 0);
            image(parts[1][sizes[1]++], 0, y, z, 1);
        }
        if (right) image(parts[1][sizes[1]++], q[0], q[1], q[2], 1);
        else image(parts[0][sizes[0]++], q[0], q[1], q[2], 0);
    }
    for (int side = 0; side < 2; side++)
        if (sizes[side]) follow(parts[side], sizes[side], steps - 1);
}

int main(int count, char **arguments) {
    FILE *file = count == 3 ? fopen(arguments[1], "r") : NULL;
    store = malloc(MOST_VERTICES * sizeof(Vertex));
    if (!file || !store) return 2;
    Vertex seed[4];
    for (int row = 0; row < 4; row++) { /* the file lists opposite corners together */
        double *v = seed[row / 2 + 2 * (row % 2)];
        if (fscanf(file, "%lf,%lf,%lf", v, v + 1, v + 2) != 3) return 2;
    }
    follow(seed, 4, atoi(arguments[2]));
    printf("%zu\n", polygons);
    return store[stored - 1][0] > 1e9; /* so that the compiler must fill the store */
}
