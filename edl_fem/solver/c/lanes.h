/* One number for each of several cells, which the processor works on at once. */

enum { LANES = 4 };
typedef double lanes __attribute__((vector_size(LANES * 8), aligned(8), may_alias));
typedef int64_t mask __attribute__((vector_size(LANES * 8)));

/* A plain number goes to every lane. */
#define SPREAD(x) ((x) - (lanes){0})
#define PICK(chosen, a, b) ((lanes)(((chosen) & (mask)SPREAD(a)) | (~(chosen) & (mask)SPREAD(b))))

#define EACH(function, x) ({ \
    lanes each = SPREAD(x); \
    for (int lane = 0; lane < LANES; lane++) each[lane] = function(each[lane]); \
    each; })

#define EACH_PAIR(function, x, y) ({ \
    lanes each = SPREAD(x), other = SPREAD(y); \
    for (int lane = 0; lane < LANES; lane++) each[lane] = function(each[lane], other[lane]); \
    each; })
