/* Variable-step backward differentiation, as weights on past states. Lags run newest first. */

/* A state is its unknowns and its storage, each `nodes` by `width`, and a reading of `gauges`.
   Row 0 of `nodal` and `readings` is the sum with which y - sum = gamma y'. The next `count` are
   extrapolations, of the order below the step's, its own and the one above. */
typedef struct {
    int nodes, width, gauges;
    double *nodal, *readings;
    double *misses; /* for each extrapolation: those of the gauges, then as from `extent` */
    int count;
    double gamma;
    double shares[3]; /* the local error at each order, over the distance from its extrapolation */
} Forecast;

/* From the `known` newest states of a ring, which are in `slots` and were reached at `times`. */
void forecast(Forecast *to, double time, int order, int known, const double *times,
              const int *slots, const double *nodal, const double *readings);

/* How far each extrapolation lies from the state in `slot`. */
void find_misses(Forecast *from, int slot, const double *nodal, const double *readings);

/* The local error at each order, over the largest that `bounds` allow. */
void weigh_misses(const Forecast *from, const double *bounds, double *errors);

/* For each column, the sum of the sizes of the storage; and then the largest unknown of each. */
void extent(int nodes, int width, const double *unknowns, const double *storage, double *found);

/* A run of `count` steps. Step n ends at `times[n]` with row n of `values`, and has `orders[n]`. */
typedef struct {
    int count, width;
    const double *times, *values;
    const int *orders;
} Steps;

/* Each step's own polynomial and its slope, for some columns. A step's end belongs to it. */
void interpolate(const Steps *steps, int count, const double *times, int width,
                 const int *columns, double *values, double *slopes);
