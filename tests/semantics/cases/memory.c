#include "claims.h"

struct node { int value; struct node *next; };
int sink, *kept;

static struct node *push(struct node *list, int value) {
  struct node *new = malloc(sizeof *new);
  new->value = value, new->next = list;
  return new;
}

CASE(unrolled_rounds_have_blocks_of_their_own) {
  struct node *list = 0;
  for (int i = 0; i < 5; i++) list = push(list, i);
  list->next->value = 9;
  CERTAIN(list->value == 4 && list->next->next->value == 2);
}

CASE(a_write_to_one_block_of_many_erases_nothing) {
  struct node *list = 0;
  while (MAYBE) list = push(list, 1);
  if (list && list->next && list->next->next) {
    list->next->value = 2;
    REACHED(list->next->next->value == 1);
    REACHED(list->value == 1);
    REACHED(list->next != list->next->next);
    NEVER(list->value > 2);
  }
}

CASE(a_test_of_one_block_of_many_says_nothing_of_the_rest) {
  struct node *list = 0;
  while (MAYBE) list = push(list, ANY(0, 9));
  if (list && list->next && list->next->next && list->next->value == 0) REACHED(list->next->next->value == 9);
}

CASE(freeing_one_block_of_many_leaves_the_rest) {
  struct node *list = 0;
  while (MAYBE) list = push(list, 1);
  if (list && list->next && list->next->next) {
    struct node *second = list->next, *third = second->next;
    free(second);
    REACHED(third->value == 1);
    sink = second->value; // reaches invalid-memory-access
  }
}

CASE(a_block_for_each_round_is_precise) {
  while (MAYBE) {
    int *p = malloc(sizeof *p);
    *p = 3;           // safe
    NEVER(*p != 3);
    free(p);          // safe
  }
}

CASE(last_rounds_block_is_not_this_rounds) {
  int *old = 0;
  for (int i = 0; MAYBE; i += i < 50) {
    int *p = malloc(sizeof *p);
    *p = 1;
    if (i == 40) {
      REACHED(*old == 2);
      REACHED(old != p);
    }
    *p = 2, old = p;
  }
}

CASE(last_rounds_block_stays_freed) {
  int *old = 0;
  for (int i = 0; MAYBE; i += i < 50) {
    int *p = calloc(1, sizeof *p);
    if (i == 40) sink = *old; // reaches invalid-memory-access
    free(p);
    old = p;
  }
}

static void use_last_calls_local(int now) {
  int local = 1;
  if (now) sink = *kept; // reaches invalid-memory-access
  kept = &local;
}

CASE(last_calls_local_stays_dead) {
  for (int i = 0; MAYBE; i += i < 50) use_last_calls_local(i == 40);
}

static int *address_of_local(void) {
  int local = 1, *p = &local;
  return p;
}

CASE(a_returned_local_is_dead) {
  int *p = &sink;
  while (MAYBE) p = address_of_local();
  sink = *p; // reaches invalid-memory-access
}

CASE(an_array_of_variable_length_ends_with_its_round) {
  for (int i = 0; MAYBE; i += i < 50) {
    int array[i + 1];
    array[0] = 1;
    if (i == 40) sink = *kept; // reaches invalid-memory-access
    kept = array;
  }
}

CASE(blocks_from_an_inner_loop) {
  struct node *list = 0;
  int rounds = 0;
  while (MAYBE) {
    struct node *before = list;
    if (before) before->value = 7;
    do list = push(list, 1);
    while (MAYBE);
    if (rounds == 30) REACHED(before->value == 7);
    rounds += rounds < 50;
  }
}

CASE(a_size_that_an_input_chooses) {
  char *p = malloc(ANY(1, 8));
  p[0] = 1; // safe
  p[4] = 2; // reaches invalid-memory-access
  REACHED(p[0] == 1);
}

static void nest(int depth, int *parent) {
  int mine = 1;
  if (parent) *parent = 2;
  if (depth == 20) {
    REACHED(mine == 1);
    REACHED(parent != &mine);
  }
  if (depth < 30 && MAYBE) {
    nest(depth + 1, &mine);
    if (depth == 20) REACHED(mine == 2);
  }
}

CASE(each_recursive_call_has_its_own_locals) { nest(0, 0); }

static int *leak(int depth) {
  int mine = 1, *p = &mine;
  if (depth < 30 && MAYBE) {
    int *deeper = leak(depth + 1);
    if (depth == 20) sink = *deeper; // reaches invalid-memory-access
  }
  return p;
}

CASE(a_deeper_calls_local_is_dead) { leak(0); }

static void twice(int depth) {
  int *p = malloc(sizeof *p);
  *p = 1;
  if (depth < 30 && MAYBE) {
    twice(depth + 1);
    if (depth == 20) REACHED(*p == 1);
  }
  *p = 2;
  free(p);
}

CASE(a_deeper_call_frees_only_its_own_block) { twice(0); }

static struct node *build(int n) { return n ? push(build(n - 1), n) : 0; }

CASE(a_list_built_by_recursion) {
  struct node *list = build(ANY(3, 1000));
  list->value = -1;
  REACHED(list->next->value == 500);
}

CASE(an_address_hidden_in_a_number) {
  int x = 1;
  uintptr_t hidden = (uintptr_t)&x ^ 0x5555;
  *(int *)(hidden ^ 0x5555) = 2;
  REACHED(x == 2);
}

CASE(a_pointer_copied_byte_by_byte) {
  int x = 1, *p = &x, *q = 0;
  for (unsigned i = 0; i < sizeof p; i++) ((char *)&q)[i] = ((char *)&p)[i];
  *q = 2;
  REACHED(x == 2);
}

CASE(a_constant_cannot_be_written) {
  char *text = "abc";
  text[0] = 'x'; // reaches invalid-memory-access
  NEVER(1);
}

CASE(an_address_wraps_around_as_a_number) {
  int x = 1;
  uintptr_t half = UINTPTR_MAX / 2 + 1, moved = (uintptr_t)&x + half;
  REACHED(moved + half == (uintptr_t)&x);
  *(int *)(moved + half) = 2;
  REACHED(x == 2);
}

CASE(an_address_is_aligned_by_hand) {
  char bytes[32] = {0}, *p = (char *)((uintptr_t)bytes + 7 & -8);
  *p = 1;
  REACHED(memchr(bytes, 1, 32) != 0);
}

struct registers { unsigned control, data[4]; };
extern volatile struct registers unit;
volatile struct registers *devices[] = {&unit, (volatile struct registers *)0x40001000};

CASE(a_device_that_is_copied_whole_answers_afresh) {
  ((struct registers *)devices[0])->control = 4;
  struct registers seen = *devices[0];
  REACHED(seen.control != 4);
  seen = *devices[1]; // safe
  *devices[1] = seen; // safe
  *(volatile struct registers *)0x40001000 = unit; // safe
  *devices[1] = (struct registers){0}; // safe
  REACHED(seen.control == 9);
}

static void refill(volatile struct registers *device) {
  *device = *(volatile struct registers *)0x200; // safe
}

CASE(a_device_is_copied_to_another_through_a_pointer) {
  refill((volatile struct registers *)0x100);
  REACHED(1);
}

CASE(a_copy_to_a_device_still_reads_its_source) {
  *(volatile struct registers *)0x40001000 = *(struct registers *)kept; // reaches invalid-memory-access
}

extern const int calibration;

CASE(a_constant_that_no_file_defines_is_written_only_as_a_device) {
  sink = calibration; // safe
  *(volatile int *)&calibration = 2; // safe
  *(int *)&calibration = 3; // reaches invalid-memory-access
  REACHED(1);
}

extern struct registers settings;
volatile struct registers shadows[2];

CASE(a_copy_that_is_volatile_for_its_target_reads_no_input) {
  shadows[0] = settings, shadows[1] = settings;
  UNREACHED(shadows[0].control != shadows[1].control);
  struct registers beyond = (&unit)[1]; // reaches invalid-memory-access
}
