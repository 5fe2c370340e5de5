enum { AIDS = 1 + CONTENTS * (CONDITIONS + 1) };

static void find_conditions(const Condensed *all, size_t site, double *restrict conditions) {
    for (int c = 0; c < CONDITIONS; c++) conditions[c] = 0;
    for (size_t n = site * all->nodes_per_site; n < (site + 1) * all->nodes_per_site; n++)
        for (int a = 0; a < all->width; a++) {
            const double *unknowns = all->unknowns + (size_t)all->nodes[n] * all->width;
            const double value = all->basis[n] * unknowns[a];
            for (int c = 0; c < CONDITIONS; c++)
                conditions[c] += value * all->to_conditions[a * CONDITIONS + c];
        }
}

/* The voids' pressure, and then each content as a row of an affine map. */
static void write_aids(const Condensed *all, size_t site, double *restrict aids) {
    const Pores *pores = all->pores;
    const double *conditions = all->conditions + site * CONDITIONS;
    const int pore = all->pore_of_site[site];
    *aids++ = all->pressures[site];
    for (size_t r = 0; pore >= 0 && r < CONTENTS; r++) {
        const size_t row = (size_t)pore * CONTENTS + r;
        const double content = pores->contents[row], voltage = conditions[VOLTAGE];
        const double give = r < SPECIES && content > 0 ? all->give * voltage : 0;
        double intercept = content * (1 + give * voltage);
        for (int c = 0; c < CONDITIONS; c++) {
            *aids = pores->slopes[row * CONDITIONS + c] * (1 + give * voltage);
            if (c == VOLTAGE) *aids += 2 * give * content;
            intercept -= *aids++ * conditions[c];
        }
        *aids++ = intercept;
    }
}

void follow(const Condensed *all, double reach, double least) {
    const size_t size = all->sites * CONDITIONS;
    double moved = 0, signal = 0;
    for (size_t site = 0; site < all->sites; site++) {
        double *conditions = all->conditions + site * CONDITIONS;
        const double *known = all->known + site * CONDITIONS;
        find_conditions(all, site, conditions);
        for (int c = 0; c < CONDITIONS; c++)
            moved = larger(moved, fabs(conditions[c] - known[c]) * all->in_kt[c]);
        if (all->pore_of_site[site] >= 0) signal = larger(signal, fabs(conditions[VOLTAGE]));
    }
    /* The heat of a small signal is itself of the second order. */
    reach = reach * smaller(signal, 1) + least;
    if (moved <= reach) return;
    for (size_t site = 0; site < all->sites; site++) {
        const double *conditions = all->conditions + site * CONDITIONS;
        const int pore = all->pore_of_site[site];
        if (pore >= 0 && !solve_pore(all->pores, pore, conditions, reach)) {
            for (size_t aid = 0; aid < all->aid_count; aid++) all->aids[aid * AIDS] = NAN;
            all->known[0] = NAN;
            return;
        }
        if (!all->pores->gas->equal) { /* for equal sizes the forms' own step is exact */
            Point point = {.pressure = all->pressures[site]};
            memcpy(point.mus, conditions, sizeof point.mus);
            all->pressures[site] = mixture_at(all->pores->gas, &point).pressure;
        }
    }
    for (size_t aid = 0; aid < all->aid_count; aid++)
        write_aids(all, all->site_of_aid[aid], all->aids + aid * AIDS);
    memcpy(all->known, all->conditions, size * sizeof(double));
}
