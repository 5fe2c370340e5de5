/* The lattice gas at given chemical potentials. Its formulas come from formulas.py. */

typedef struct {
    const double *given, *charges, *densities, *sizes, *log_fractions;
    double log_solvent, site_density;
    double widest;  /* how far the pressure can lie above its lower bound */
    double largest; /* of the sizes, the solvent's included */
    int equal;      /* whether those are all the same */
} Gas;

/* For rows of unknowns. The search starts from the pressures as they are. */
void find_mixtures(const Gas *gas, size_t nodes, int width, const double *unknowns,
                   double *pressures, double *enrichments);
