enum { THERMAL = SPECIES + 1 };

int is_doubtful(const Ions *ions, const double *guess, const double *rival,
                const double *present, double apart, double rise) {
    for (size_t row = 0; row < ions->nodes * ions->width; row += ions->width)
        for (int k = 0; k < SPECIES; k++) {
            const double forecast = potential_of(ions->gas, guess + row, k);
            if (fabs(forecast - potential_of(ions->gas, rival + row, k)) > apart) return 1;
            if (forecast - potential_of(ions->gas, present + row, k) > rise) return 1;
        }
    return 0;
}

void sum_storage(const Ions *ions, const double *stored, const double *before) {
    for (int k = 0; k < SPECIES; k++) {
        double sum = 0;
        for (size_t e = 1 + k; e < ions->nodes * ions->width; e += ions->width)
            sum += before ? stored[e] - before[e] : stored[e];
        ions->sums[k] = sum;
    }
}

void keep_positive(const Ions *ions, double *stored, const double *latest, int neutrally,
                   double reserve) {
    const double *charges = ions->gas->charges;
    for (size_t node = 0; node < ions->nodes; node++) {
        const double *held = ions->held + node * SPECIES, *last = latest + node * ions->width + 1;
        double *amounts = stored + node * ions->width + 1, stray = 0, most = -INFINITY;
        int commonest = 0;
        for (int k = 0; k < SPECIES; k++) {
            double least = 0.01 * last[k] - 0.99 * held[k];
            if (reserve) least = smaller(least, last[k]) - reserve * held[k];
            const double raised = larger(amounts[k], least);
            stray += charges[k] * (raised - amounts[k]);
            amounts[k] = raised;
            const double carried = (raised + held[k]) * fabs(charges[k]);
            if (charges[k] && carried > most) most = carried, commonest = k;
        }
        if (neutrally && stray) amounts[commonest] -= stray / charges[commonest];
    }
}

void take_from_donors(const Ions *ions, double *stored, const double *latest,
                      const double *shares) {
    for (int k = 0; k < SPECIES; k++) {
        double sum = 0;
        for (size_t node = 0; node < ions->nodes; node++) {
            const size_t e = node * ions->width + 1 + k;
            const double held = ions->held[node * SPECIES + k];
            const double leaving = larger(smaller(latest[e] - stored[e], stored[e] + held), 0);
            const double given = leaving + 1e-6 * larger(latest[e], 0) + 1e-15 * held;
            sum += given;
            if (shares) stored[e] -= shares[k] * given;
        }
        ions->sums[k] = sum;
    }
}

void measure_update(const Ions *ions, const double *update, const double *defect,
                    double first_order, double *found) {
    const int width = ions->width;
    double largest = 0, friction = 0, left = 0, columns[width];
    for (int a = 0; a < width; a++) columns[a] = 0;
    for (size_t node = 0; node < ions->nodes; node++, update += width, defect += width) {
        for (int k = 0; k < SPECIES; k++) {
            const double size = fabs(potential_of(ions->gas, update, k)), share = smaller(size, 1);
            const double heat = fabs(defect[1 + k] * update[1 + k]);
            const double present = ions->enrichments[node * SPECIES + k];
            largest = larger(largest, size);
            friction += heat;
            left += heat * share * (share + first_order);
            columns[1 + k] = larger(columns[1 + k], size * present / (present + ions->scarce[k]));
        }
        columns[0] = larger(columns[0], fabs(update[0]));
        for (int a = THERMAL; a < width; a++) columns[a] = larger(columns[a], fabs(update[a]));
    }
    found[0] = largest, found[1] = friction, found[2] = left;
    memcpy(found + 3, columns, sizeof columns);
}

void energy_rows(const Ions *ions, const double *defect, double heating, double *blocks) {
    const int width = ions->width;
    for (size_t node = 0; node < ions->nodes; node++, defect += width) {
        double *row = blocks + (node * width + THERMAL) * width;
        const double weight = heating * exp(-ions->unknowns[node * width + THERMAL]);
        for (int k = 1; k < THERMAL; k++) row[k] += weight * defect[k];
        row[THERMAL] += defect[THERMAL];
    }
}
