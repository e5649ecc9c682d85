// Pugh's skip list, holding timers by deadline. How likely is a slow search, or a tall list?
// Twelve nodes remain, with independent geometric heights. One is over 5 high with probability
// 1 - (31/32)^12. A search past the last key compares it with exactly those nodes that no later node
// overtops; exact.py counts them with a Markov chain over the heights, from the right.
// expect slow_search = 0.0949345330
// expect tall = 0.3168114389
// expect assert = 0
// expect runtime-error = 0
#include <amc.h>
#include <assert.h>
#include <stdbool.h>
#include <stdlib.h>

enum { MOST_LEVELS = 8 };

typedef int (*compare_fn)(const void *, const void *);

struct node {
  void *item;
  struct node *next[];
};

struct list {
  compare_fn compare;
  int levels;
  struct node *head;
};

static struct node *node_new(void *item, int height) {
  struct node *node = calloc(1, sizeof *node + height * sizeof node->next[0]);
  if (!node) abort();
  node->item = item;
  return node;
}

static int random_height(void) {
  int height = 1;
  while (height < MOST_LEVELS && rand() % 2) height++;
  return height;
}

// The first node that is not before `key`. `path` gets the last node before it on each level.
static struct node *seek(const struct list *list, const void *key, struct node **path) {
  struct node *node = list->head;
  for (int level = list->levels - 1; level >= 0; level--) {
    while (node->next[level] && list->compare(node->next[level]->item, key) < 0) node = node->next[level];
    if (path) path[level] = node;
  }
  return node->next[0];
}

static void *list_find(const struct list *list, const void *key) {
  struct node *node = seek(list, key, NULL);
  return node && list->compare(node->item, key) == 0 ? node->item : NULL;
}

static void list_insert(struct list *list, void *item) {
  struct node *path[MOST_LEVELS];
  seek(list, item, path);
  int height = random_height();
  while (list->levels < height) path[list->levels++] = list->head;

  struct node *node = node_new(item, height);
  for (int level = 0; level < height; level++) {
    node->next[level] = path[level]->next[level];
    path[level]->next[level] = node;
  }
}

static void *list_remove(struct list *list, const void *key) {
  struct node *path[MOST_LEVELS];
  struct node *node = seek(list, key, path);
  if (!node || list->compare(node->item, key) != 0) return NULL;

  for (int level = 0; level < list->levels && path[level]->next[level] == node; level++)
    path[level]->next[level] = node->next[level];
  while (list->levels > 1 && !list->head->next[list->levels - 1]) list->levels--;
  void *item = node->item;
  free(node);
  return item;
}

static void list_destroy(struct list *list, void (*destroy)(void *)) {
  for (struct node *node = list->head, *next; node; node = next) {
    next = node->next[0];
    destroy(node->item);
    free(node);
  }
}

struct timer {
  int deadline;
  int cookie;
};

static int comparisons;

static int by_deadline(const void *left, const void *right) {
  const struct timer *a = left, *b = right;
  comparisons++;
  return (a->deadline > b->deadline) - (a->deadline < b->deadline);
}

int main(void) {
  struct list timers = {.compare = by_deadline, .levels = 1, .head = node_new(NULL, MOST_LEVELS)};
  for (int i = 0; i < 16; i++) {
    struct timer *timer = malloc(sizeof *timer);
    if (!timer) abort();
    *timer = (struct timer){.deadline = i * 7 % 16, .cookie = amc_any_int(1, 1000)};
    list_insert(&timers, timer);
  }
  for (int deadline = 0; deadline < 16; deadline += 4) {
    struct timer *cancelled = list_remove(&timers, &(struct timer){.deadline = deadline});
    assert(cancelled && cancelled->cookie > 0);
    free(cancelled);
  }

  comparisons = 0;
  bool found = list_find(&timers, &(struct timer){.deadline = 99});
  assert(!found);
  amc_event("slow_search", comparisons > 6);
  amc_event("tall", timers.levels > 5);

  list_destroy(&timers, free);
  return 0;
}
