/* Mirrors onboard/navigation/cells.py and grid.py, for the kernels that take a map. */
#ifndef OUTBID_CELLS_H
#define OUTBID_CELLS_H

#include "beams.h"

enum { FREE, UNKNOWN, WALL, SEEN, FELT, TOLD, RUMORED };
enum { SURE = 9, OPEN = 255, SNUG = 40 };
#define INTO_CELL 0.35

static inline int is_grid(int32_t width, int32_t height) {
    return width >= 1 && height >= 1 && width <= OB_MAX_CELLS / height;
}

#endif
