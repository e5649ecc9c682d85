// Nested dissection (George and Liu): the middle level of a breadth-first search cuts a region in two, and goes last.
#include "elimination.h"

enum { MAX_UNCUT_VERTICES = 6, LEAST_HUB_DEGREE = 50 };

typedef struct { int32_t from, to; } Region;

// The core with its edges both ways. A search enters only the vertices whose `level` is NONE.
typedef struct { int32_t *first, *neighbours, *level; } Mesh;

static Mesh mesh_of(Solver *solver, const Factors *f) {
  const Pivot *core = &f->pivots[f->eliminated];
  int32_t size = f->size - f->eliminated, *place = NEW(int32_t, f->size), *first = NEW(int32_t, size + 2);
  int32_t *neighbours = NEW(int32_t, 2 * (size_t)(core[size].row - core[0].row));
  FOR(k, 0, size) place[core[k].vertex] = k;
  FOR(k, 0, size) FOR(i, core[k].row, core[k].column) first[k + 2]++, first[place[f->entries[i].vertex] + 2]++;
  FOR(k, 0, size) first[k + 2] += first[k + 1];
  FOR(k, 0, size) FOR(i, core[k].row, core[k].column) {
    int32_t other = place[f->entries[i].vertex];
    neighbours[first[k + 1]++] = other, neighbours[first[other + 1]++] = k;
  }
  release(place);
  return (Mesh){first, neighbours, NEW(int32_t, size)};
}

static int32_t search(Solver *solver, const Mesh *mesh, int32_t root, int32_t *queue) {
  int32_t count = 1;
  mesh->level[queue[0] = root] = 0;
  for (int32_t head = 0; head < count; head++) {
    int32_t v = queue[head];
    FOR(i, mesh->first[v], mesh->first[v + 1])
      if (mesh->level[mesh->neighbours[i]] == NONE) mesh->level[queue[count++] = mesh->neighbours[i]] = mesh->level[v] + 1;
    spend(solver, mesh->first[v + 1] - mesh->first[v]);
  }
  return count;
}

int32_t dissect(Solver *solver, const Factors *f, int32_t *order) {
  Mesh mesh = mesh_of(solver, f);
  int32_t size = f->size - f->eliminated, *queue = NEW(int32_t, size), plain = 0, largest = 0, count = 0;
  Region *regions = NEW(Region, size + 1);
  // A hub, such as the state after a reset, would leave the search only a few wide levels.
  FOR(v, 0, size) {
    int64_t degree = mesh.first[v + 1] - mesh.first[v];
    if (degree >= LEAST_HUB_DEGREE && degree * degree > size) order[size - ++largest] = v;
    else order[plain++] = v;
  }
  for (regions[count++] = (Region){0, plain}; count;) {
    Region region = regions[--count];
    int32_t length = region.to - region.from, reached = 0;
    if (length <= MAX_UNCUT_VERTICES) continue;
    FOR(i, region.from, region.to) mesh.level[order[i]] = NONE;
    FOR(i, region.from, region.to) if (mesh.level[order[i]] == NONE) {
      int32_t found = search(solver, &mesh, order[i], &queue[reached]);
      if (found < length) regions[count++] = (Region){region.from + reached, region.from + reached + found};
      else region.to = NONE;
      reached += found;
    }
    FOR(i, 0, length) order[region.from + i] = queue[i];
    if (region.to != NONE) continue;
    // The region is connected. From its far end the levels are more, and so thinner.
    FOR(i, 0, length) mesh.level[queue[i]] = NONE;
    search(solver, &mesh, queue[length - 1], queue);
    int32_t middle = mesh.level[queue[length / 2]], rest = 0, separator = 0;
    FOR(i, 0, length) order[region.from + (mesh.level[queue[i]] == middle ? length - ++separator : rest++)] = queue[i];
    if (separator > largest) largest = separator;
    regions[count++] = (Region){region.from, region.from + rest};
  }
  FOR(i, 0, size) order[i] += f->eliminated;
  release(mesh.first), release(mesh.neighbours), release(mesh.level), release(queue), release(regions);
  return largest;
}
