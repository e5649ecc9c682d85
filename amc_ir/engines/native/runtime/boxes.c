/* Using the boxes of cells again, so that a long trial needs no more of them than a short one.
 *
 * They are taken from the top of `memory.box`. Only `refs` hold their numbers, and between two rounds of a loop
 * all of those are in the arena or in a snapshot. A ref that is stale, or is a block's, just keeps a box too many.
 */
#include "forms.h"

/* So few stay in the processor's cache. */
enum { BOXES_BETWEEN_SWEEPS = 1 << 12 };

void reset_cell_boxes(u32 lowest) {
  memory.lowest_cell_box = memory.static_cell_boxes = lowest;
  memory.free_box = 0;
  memory.sweep_below = lowest - BOXES_BETWEEN_SWEEPS;
}

static void mark(const u32 *refs) {
  for (u64 i = 0; i < CHUNK; i++)
    if (refs[i] >= memory.lowest_cell_box && refs[i] < memory.static_cell_boxes) memory.is_marked[refs[i]] = 1;
}

void sweep_boxes(void) {
  for (u64 i = 0; i < memory.dirty; i++) mark(memory.refs + memory.dirty_chunks[i] * CHUNK);
  for (u64 i = 1; i <= memory.saved; i++) mark(memory.saved_chunk[i].refs);
  i64 wanted = BOXES_BETWEEN_SWEEPS + CHUNK / 4 * (memory.dirty + memory.saved); /* which pay for the next sweep */
  memory.free_box = 0;
  for (u32 box = memory.lowest_cell_box; box < memory.static_cell_boxes; box++) {
    wanted += memory.is_marked[box] ? 1 : -1;
    if (!memory.is_marked[box]) {
      memory.box[box].next_free = memory.free_box, memory.free_box = box;
      if (affine) affine->boxes[box].trial = 0; /* or its next value would inherit the form */
    }
    memory.is_marked[box] = 0;
  }
  memory.sweep_below = wanted < memory.lowest_cell_box ? memory.lowest_cell_box - (wanted > 0 ? wanted : 0) : 0;
}
