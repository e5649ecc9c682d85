#pragma once
#include <string.h>

void bzero(void *, size_t);
int ffs(int);
