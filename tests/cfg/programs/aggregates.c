#include "check.h"

struct pair { short low; int *pointer; };
struct floats { float x, y, z; };
struct large { int part[9]; };
struct fields { unsigned a : 3; int b : 7; unsigned long long c : 40; _Bool d : 1; };
struct __attribute__((packed)) tight { char tag; int value; short rest[2]; };
struct node { struct node *next; const char *name; int tail[]; };

int table[2][3] = {{1, 2, 3}, {[2] = 6}};
int *inside = &table[1][2];
extern int other_name[2][3] __attribute__((alias("table")));
struct fields preset = {5, -9, 1ULL << 39, 1};
struct tight packed = {1, 0x01020304, {5, 6}};
struct node ring = {&ring, "a\"\\\n" + 1, {7, 8}};
int started;

__attribute__((constructor(200))) static void second(void) { started = started * 10 + HIDDEN(int, 2); }
__attribute__((constructor(101))) static void first(void) { started = started * 10 + HIDDEN(int, 1); }

APART struct pair next(struct pair p) { p.low++, p.pointer++; return p; }
APART struct floats turn(struct floats f) { return (struct floats){f.y, f.z, f.x}; }
APART struct large spoil(struct large l) { l.part[8] = -l.part[0]; return l; }
APART _Complex double conjugate(_Complex double z) { return ~z; }
APART int old_style(c, f) char c; float f; { return c + (int)f; }

int main(void) {
    CHECK(started == 12);
    CHECK(*inside == 6 && inside[HIDDEN(int, -3)] == 3 && inside - table[1] == 2);
    CHECK(other_name[0][HIDDEN(unsigned char, 1)] == 2);
    CHECK(ring.next->next->name[1] == '\\' && ring.name[3] == 0 && ring.tail[1] == 8);
    CHECK(packed.value == 0x01020304 && packed.rest[1] == 6);
    CHECK(((char *)&packed)[1] == (BIG_ENDIAN_TARGET ? 1 : 4));

    CHECK(preset.a == 5 && preset.b == -9 && preset.c == 1ULL << 39 && preset.d);
    struct fields unassigned;
    unassigned.b = HIDDEN(int, -64);
    unassigned.a = HIDDEN(int, 9);
    CHECK(unassigned.a == 1 && unassigned.b == -64);

    union { float f; unsigned u; unsigned char byte[4]; } pun = {HIDDEN(float, -1.0f)};
    CHECK(pun.u == 0xbf800000 && pun.byte[BIG_ENDIAN_TARGET ? 0 : 3] == 0xbf);

    struct pair p = next((struct pair){4, table[0]});
    CHECK(p.low == 5 && *p.pointer == 2);
    struct floats f = turn((struct floats){1, 2, 3});
    CHECK(f.x == 2 && f.y == 3 && f.z == 1);
    struct large mine = {{3}}, theirs = spoil(mine);
    CHECK(mine.part[8] == 0 && theirs.part[8] == -3);
    CHECK(__imag__ conjugate(__builtin_complex(1.0, 2.0)) == -2);
    CHECK(old_style(3, 4.5f) == 7);
    return 0;
}
