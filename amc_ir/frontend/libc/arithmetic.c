/* Small functions on integers, from stdlib.h, strings.h and arpa/inet.h. */
#include "model.h"

typedef struct { int quot, rem; } div_t;
typedef struct { long quot, rem; } ldiv_t;
typedef struct { long long quot, rem; } lldiv_t;

MODEL div_t div(int a, int b) { return (div_t){a / b, a % b}; }
MODEL ldiv_t ldiv(long a, long b) { return (ldiv_t){a / b, a % b}; }
MODEL lldiv_t lldiv(long long a, long long b) { return (lldiv_t){a / b, a % b}; }
MODEL lldiv_t imaxdiv(long long a, long long b) { return (lldiv_t){a / b, a % b}; }

MODEL int ffs(int x) { return x ? __builtin_ctz(x) + 1 : 0; }
MODEL int ffsl(long x) { return x ? __builtin_ctzl(x) + 1 : 0; }
MODEL int ffsll(long long x) { return x ? __builtin_ctzll(x) + 1 : 0; }

#if __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__
#define NETWORK(bits, x) (x)
#else
#define NETWORK(bits, x) __builtin_bswap##bits(x)
#endif

MODEL __UINT16_TYPE__ htons(__UINT16_TYPE__ x) { return NETWORK(16, x); }
MODEL __UINT16_TYPE__ ntohs(__UINT16_TYPE__ x) { return NETWORK(16, x); }
MODEL __UINT32_TYPE__ htonl(__UINT32_TYPE__ x) { return NETWORK(32, x); }
MODEL __UINT32_TYPE__ ntohl(__UINT32_TYPE__ x) { return NETWORK(32, x); }
