/* Gauss's law across many pores. pores.py says what the arrays hold. */

typedef struct {
    const Gas *gas;
    size_t count;
    int nodes;
    double creep; /* the capacitance of all the Stern layer's branches */
    const int *sides;
    const double *weights, *stiffness; /* of each side's grid */
    double *conditions, *contents, *slopes, *potentials, *pressures, *densities;
    double *response; /* of the potentials to each condition */
} Pores;

/* Newton's method, until its update is below `accuracy`. Returns whether it got there. */
int solve_pores(const Pores *pores, const double *conditions, double accuracy);
