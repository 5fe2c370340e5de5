typedef struct {
    double mus[SPECIES], pressure;
} Point;

typedef struct {
    double enrichment[SPECIES], solvent_fraction, pressure, entropy;
} Mixture;

typedef struct {
    double permittivity, drop, charge, capacitance;
    double permittivity_by_warming, drop_by_voltage, drop_by_warming;
} Wall;

/* Unlike fmax and fmin, these pass a NaN on. */
static inline double larger(double a, double b) { return b > a || b != b ? b : a; }
static inline double smaller(double a, double b) { return b < a || b != b ? b : a; }

static inline double potential_of(const Gas *gas, const double *unknowns, int species) {
    return unknowns[1 + species] - gas->charges[species] * unknowns[0];
}

/* The point's pressure is a guess, and is left at the root. */
static inline Mixture mixture_at(const Gas *gas, Point *point) {
    Mixture mixture;
    if (gas->equal) {
        equal_sizes((double *)&mixture, (double *)point, gas->given);
        point->pressure = mixture.pressure;
        return mixture;
    }
    /* No component fills more than the lattice, and one of them fills at least its share. */
    double lowest = gas->log_solvent;
    for (int k = 0; k < SPECIES; k++)
        lowest = larger(lowest, (point->mus[k] + gas->log_fractions[k]) / gas->sizes[k]);
    if (!(lowest < point->pressure && point->pressure < lowest + gas->widest))
        point->pressure = lowest;
    for (int iteration = 0; iteration < 60; iteration++) {
        double improved, previous = point->pressure;
        improved_pressure(&improved, (double *)point, gas->given);
        point->pressure = larger(improved, lowest);
        /* This leaves an error of about the square. */
        if (!(fabs(point->pressure - previous) * gas->largest > 2e-6)) break;
    }
    at_pressure((double *)&mixture, (double *)point, gas->given);
    return mixture;
}

void find_mixtures(const Gas *gas, size_t nodes, int width, const double *unknowns,
                   double *pressures, double *enrichments) {
    for (size_t node = 0; node < nodes; node++) {
        Point point = {.pressure = pressures[node]};
        for (int k = 0; k < SPECIES; k++)
            point.mus[k] = potential_of(gas, unknowns + node * width, k);
        const Mixture mixture = mixture_at(gas, &point);
        pressures[node] = mixture.pressure;
        memcpy(enrichments + node * SPECIES, mixture.enrichment, sizeof mixture.enrichment);
    }
}
