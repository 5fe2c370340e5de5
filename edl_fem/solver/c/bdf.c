enum { MOST_PAST = 8 };

/* Unlike fmax, it passes a NaN on. */
static inline double larger(double a, double b) { return b > a || b != b ? b : a; }

static void combine(int count, const double *weights, const int *slots, size_t size,
                    const double *restrict ring, double *restrict sum) {
    for (size_t e = 0; e < size; e++) sum[e] = weights[0] * ring[slots[0] * size + e];
    for (int k = 1; k < count; k++)
        for (size_t e = 0; e < size; e++) sum[e] += weights[k] * ring[slots[k] * size + e];
}

void forecast(Forecast *to, double time, int order, int known, const double *times,
              const int *slots, const double *nodal, const double *readings) {
    const size_t size = 2 * (size_t)to->nodes * to->width;
    double lags[MOST_PAST], weights[MOST_PAST], past[MOST_PAST], rate = 0;
    to->count = 0;
    for (int degree = 0; degree < known && degree <= order + 1; degree++) {
        /* Raise by one state the polynomial whose value at lag 0 the weights give. */
        const double oldest = lags[degree] = time - times[degree];
        weights[degree] = 1;
        for (int k = 0; k < degree; k++) {
            weights[k] *= oldest / (oldest - lags[k]);
            weights[degree] *= lags[k] / (lags[k] - oldest);
        }
        if (degree >= order - 1) {
            const int row = ++to->count;
            combine(degree + 1, weights, slots, size, nodal, to->nodal + row * size);
            combine(degree + 1, weights, slots, to->gauges, readings,
                    to->readings + row * to->gauges);
            to->shares[row - 1] = degree ? 1 / (rate * oldest) : 0;
        }
        rate += 1 / oldest;
        if (degree == order - 1) {
            to->gamma = 1 / rate;
            for (int k = 0; k < order; k++) past[k] = to->gamma * weights[k] / lags[k];
            combine(order, past, slots, size, nodal, to->nodal);
            combine(order, past, slots, to->gauges, readings, to->readings);
        }
    }
}

void extent(int nodes, int width, const double *unknowns, const double *storage, double *found) {
    for (int a = 0; a < width; a++) {
        double sum = 0, largest = 0;
        for (size_t e = a; e < (size_t)nodes * width; e += width) {
            sum += fabs(storage[e]);
            largest = larger(largest, fabs(unknowns[e]));
        }
        found[a] = sum, found[width + a] = largest;
    }
}

void find_misses(Forecast *from, int slot, const double *nodal, const double *readings) {
    const size_t half = (size_t)from->nodes * from->width;
    const int gauges = from->gauges;
    for (int row = 1; row <= from->count; row++) {
        double *gap = from->nodal + row * 2 * half;
        double *misses = from->misses + (row - 1) * (gauges + 2 * from->width);
        for (size_t e = 0; e < 2 * half; e++) gap[e] -= nodal[slot * 2 * half + e];
        for (int g = 0; g < gauges; g++)
            misses[g] = fabs(from->readings[row * gauges + g] - readings[slot * gauges + g]);
        extent(from->nodes, from->width, gap, gap + half, misses + gauges);
    }
}

void weigh_misses(const Forecast *from, const double *bounds, double *errors) {
    const int size = from->gauges + 2 * from->width;
    for (int row = 0; row < from->count; row++) {
        double worst = 0;
        for (int e = 0; e < size; e++)
            worst = larger(worst, from->misses[row * size + e] / bounds[e]);
        errors[row] = worst * from->shares[row];
    }
}

static int step_at(const Steps *steps, double time) {
    int first = 1, last = steps->count - 1;
    while (first < last) {
        const int middle = (first + last) / 2;
        if (steps->times[middle] < time) first = middle + 1;
        else last = middle;
    }
    return first;
}

void interpolate(const Steps *steps, int count, const double *times, int width,
                 const int *columns, double *values, double *slopes) {
    double divided[MOST_PAST][width];
    for (int row = 0, known = 0, order = 0; row < count; row++, values += width, slopes += width) {
        const int step = step_at(steps, times[row]);
        const double *end = steps->times + step;
        if (step != known) {
            order = steps->orders[known = step] < step ? steps->orders[step] : step;
            for (int k = 0; k <= order; k++)
                for (int c = 0; c < width; c++)
                    divided[k][c] = steps->values[(size_t)(step - k) * steps->width + columns[c]];
            for (int depth = 1; depth <= order; depth++)
                for (int k = order; k >= depth; k--)
                    for (int c = 0; c < width; c++)
                        divided[k][c] = (divided[k - 1][c] - divided[k][c]) /
                                        (end[depth - k] - end[-k]);
        }
        for (int c = 0; c < width; c++) values[c] = divided[order][c], slopes[c] = 0;
        for (int k = order - 1; k >= 0; k--)
            for (int c = 0; c < width; c++) {
                slopes[c] = slopes[c] * (times[row] - end[-k]) + values[c];
                values[c] = values[c] * (times[row] - end[-k]) + divided[k][c];
            }
    }
}
