/* Positions among a pore's conditions and its contents, after one for each species. */
enum { VOLTAGE = SPECIES, LOG_TEMPERATURE, LAG, CONDITIONS };
enum { MIXING_ENTROPY = SPECIES, FIELD_SQUARED, STERN_DROP, CONTENTS };
/* The right-hand sides are the slopes by each condition, and last the residual. */
enum { UPDATE = CONDITIONS, LOADS };
enum { MOST_ITERATIONS = 200 };
static const double SAFE_STEP = 0.5; /* in kT */

/* A node of a pore, with its weight in every amount.
   dn_i/dmu_j = n_i delta_ij - filled_i filled_j / room, which `by_charge` sums over the charges. */
typedef struct {
    double mus[SPECIES], amounts[SPECIES], excess[SPECIES], filled[SPECIES], by_charge[SPECIES];
    double room, entropy, screening, curvature, residual;
} Node;

static void fill_node(const Gas *gas, Point *point, double weight, double *densities, Node *node) {
    const Mixture mixture = mixture_at(gas, point);
    double filled_charge = 0;
    node->room = weight * gas->site_density * mixture.solvent_fraction;
    node->entropy = weight * mixture.entropy;
    node->residual = node->screening = 0;
    for (int k = 0; k < SPECIES; k++) {
        densities[k] = gas->densities[k] * mixture.enrichment[k];
        node->mus[k] = point->mus[k];
        node->amounts[k] = weight * densities[k];
        node->excess[k] = weight * (densities[k] - gas->densities[k]);
        node->filled[k] = gas->sizes[k] * node->amounts[k];
        node->room += gas->sizes[k] * node->filled[k];
        node->residual -= gas->charges[k] * node->excess[k];
        filled_charge += gas->charges[k] * node->filled[k];
    }
    const double squeeze = filled_charge / node->room;
    for (int k = 0; k < SPECIES; k++) {
        node->by_charge[k] = gas->charges[k] * node->amounts[k] - node->filled[k] * squeeze;
        node->screening += gas->charges[k] * node->by_charge[k];
    }
}

/* The matrix is the Hessian of a convex free energy, so it needs no pivoting. */
static void eliminate(int count, double matrix[count][count], double loads[count][LOADS]) {
    for (int i = 0; i < count; i++) {
        matrix[i][i] = 1 / matrix[i][i];
        for (int j = i + 1; j < count; j++) {
            const double factor = matrix[i][j] * matrix[i][i];
            for (int k = j; k < count; k++) matrix[j][k] -= factor * matrix[i][k];
            for (int c = 0; c < LOADS; c++) loads[j][c] -= factor * loads[i][c];
        }
    }
    for (int i = count - 1; i >= 0; i--) {
        for (int j = i + 1; j < count; j++)
            for (int c = 0; c < LOADS; c++) loads[i][c] -= matrix[i][j] * loads[j][c];
        for (int c = 0; c < LOADS; c++) loads[i][c] *= matrix[i][i];
    }
}

/* Fills the nodes at the potentials `psi`, and those potentials' `responses`. */
static Wall respond(const Pores *pores, size_t pore, const double *conditions, double warming,
                    const double *psi, Node *nodes, double (*responses)[LOADS]) {
    const Gas *gas = pores->gas;
    const int count = pores->nodes, last = count - 1, side = pores->sides[pore];
    const double temperature = 1 + warming, coldness = 1 / temperature;
    const double across[SPECIES + 1] = {conditions[VOLTAGE] - psi[last], warming};
    double matrix[count][count], *pressures = pores->pressures + pore * count;
    Wall wall;
    at_wall((double *)&wall, across, gas->given);
    for (int n = 0; n < count; n++) {
        const double *stiffness = pores->stiffness + (side * count + n) * count;
        Node *node = nodes + n;
        Point point = {.pressure = pressures[n]};
        for (int k = 0; k < SPECIES; k++)
            point.mus[k] = conditions[k] - gas->charges[k] * psi[n] * coldness;
        fill_node(gas, &point, pores->weights[side * count + n],
                  pores->densities + (pore * count + n) * SPECIES, node);
        pressures[n] = point.pressure;
        node->curvature = 0;
        for (int m = 0; m < count; m++) {
            node->curvature += stiffness[m] * psi[m];
            matrix[n][m] = wall.permittivity * stiffness[m];
        }
        matrix[n][n] += node->screening * coldness;
        node->residual += wall.permittivity * node->curvature;
        memcpy(responses[n], node->by_charge, sizeof node->by_charge);
        responses[n][VOLTAGE] = responses[n][LAG] = 0;
        responses[n][LOG_TEMPERATURE] = node->screening * coldness * psi[n] -
            temperature * wall.permittivity_by_warming * node->curvature;
    }
    const double capacitance = wall.capacitance + pores->creep;
    nodes[last].residual -= wall.charge + pores->creep * wall.drop - conditions[LAG];
    matrix[last][last] += responses[last][VOLTAGE] = capacitance * wall.drop_by_voltage;
    responses[last][LOG_TEMPERATURE] += capacitance * temperature * wall.drop_by_warming;
    responses[last][LAG] = -1;
    for (int n = 0; n < count; n++) responses[n][UPDATE] = -nodes[n].residual;
    eliminate(count, matrix, responses);
    return wall;
}

/* Each content's slopes and, as its `UPDATE`, its value after Newton's update to first order. */
static void add_up(int count, const double *psi, const Node *nodes, double (*responses)[LOADS],
                   Wall wall, double temperature, double sums[CONTENTS][LOADS]) {
    memset(sums, 0, CONTENTS * sizeof *sums);
    for (int n = 0; n < count; n++) {
        const Node *node = nodes + n;
        double rise[LOADS]; /* of psi/T */
        for (int c = 0; c < LOADS; c++) rise[c] = responses[n][c] / temperature;
        rise[LOG_TEMPERATURE] -= psi[n] / temperature;
        for (int k = 0; k < SPECIES; k++) {
            const double squeeze = node->filled[k] / node->room;
            double gain[LOADS];
            for (int c = 0; c < LOADS; c++) gain[c] = -node->by_charge[k] * rise[c];
            for (int j = 0; j < SPECIES; j++) gain[j] -= squeeze * node->filled[j];
            gain[k] += node->amounts[k];
            for (int c = 0; c < LOADS; c++) {
                sums[k][c] += gain[c];
                sums[MIXING_ENTROPY][c] -= node->mus[k] * gain[c];
            }
            sums[k][UPDATE] += node->excess[k];
        }
        for (int c = 0; c < LOADS; c++)
            sums[FIELD_SQUARED][c] += 2 * node->curvature * responses[n][c];
        sums[FIELD_SQUARED][UPDATE] += psi[n] * node->curvature;
        sums[MIXING_ENTROPY][UPDATE] += node->entropy;
    }
    for (int c = 0; c < LOADS; c++)
        sums[STERN_DROP][c] = -wall.drop_by_voltage * responses[count - 1][c];
    sums[STERN_DROP][VOLTAGE] += wall.drop_by_voltage;
    sums[STERN_DROP][LOG_TEMPERATURE] += temperature * wall.drop_by_warming;
    sums[STERN_DROP][UPDATE] += wall.drop;
}

static int solve_pore(const Pores *pores, size_t pore, const double *conditions, double accuracy) {
    const int count = pores->nodes;
    const double warming = expm1(conditions[LOG_TEMPERATURE]);
    double *known = pores->conditions + pore * CONDITIONS;
    double *potentials = pores->potentials + pore * count;
    double (*kept)[CONDITIONS] = (double (*)[CONDITIONS])pores->response + pore * count;
    double psi[count], step[count], responses[count][LOADS], steepest = INFINITY;
    Node nodes[count];
    for (int n = 0; n < count; n++) {
        psi[n] = potentials[n], step[n] = 0;
        for (int c = 0; c < CONDITIONS; c++) psi[n] += kept[n][c] * (conditions[c] - known[c]);
    }
    for (int iteration = 0; iteration < MOST_ITERATIONS; iteration++) {
        const Wall wall = respond(pores, pore, conditions, warming, psi, nodes, responses);
        double size = 0, climb = 0, descent = 0;
        for (int n = 0; n < count; n++) {
            size = larger(size, fabs(responses[n][UPDATE]));
            climb += nodes[n].residual * step[n];
            descent -= nodes[n].residual * responses[n][UPDATE];
        }
        if (!isfinite(size)) return 0;
        if (size <= accuracy) {
            double sums[CONTENTS][LOADS];
            add_up(count, psi, nodes, responses, wall, 1 + warming, sums);
            for (size_t row = pore * CONTENTS, r = 0; r < CONTENTS; r++, row++) {
                pores->contents[row] = sums[r][UPDATE];
                memcpy(pores->slopes + row * CONDITIONS, sums[r], sizeof *kept);
            }
            for (int n = 0; n < count; n++) {
                potentials[n] = psi[n] + responses[n][UPDATE];
                memcpy(kept[n], responses[n], sizeof *kept);
            }
            memcpy(known, conditions, sizeof *kept);
            return 1;
        }
        if (climb > steepest) {
            /* The free energy is convex. Go back where it climbs steeply at a step's end. */
            for (int n = 0; n < count; n++) psi[n] -= step[n] /= 2;
            steepest /= 2;
        } else {
            for (int n = 0; n < count; n++) psi[n] += step[n] = responses[n][UPDATE];
            steepest = size > SAFE_STEP ? descent / 2 : INFINITY;
        }
    }
    return 0;
}

int solve_pores(const Pores *pores, const double *conditions, double accuracy) {
    for (size_t pore = 0; pore < pores->count; pore++)
        if (!solve_pore(pores, pore, conditions + pore * CONDITIONS, accuracy)) return 0;
    return 1;
}
