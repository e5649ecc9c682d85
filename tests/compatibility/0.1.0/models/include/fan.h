#define RISE 15
