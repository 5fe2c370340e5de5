void share_mobility(const Sharing *sharing) {
    for (size_t cell = 0; cell < sharing->cells; cell++) {
        const int *nodes = sharing->nodes + cell * sharing->nodes_per_cell;
        for (int k = 0; k < SPECIES; k++) {
            double most = 0, least = INFINITY;
            for (int n = 0; n < sharing->nodes_per_cell; n++) {
                const double enrichment = sharing->enrichments[(size_t)nodes[n] * SPECIES + k];
                most = larger(most, enrichment), least = smaller(least, enrichment);
            }
            sharing->aids[cell * sharing->aids_per_cell + k] =
                sharing->floors[cell * SPECIES + k] + larger(sharing->steepest * most - least, 0);
        }
    }
}

void clip_first(size_t nodes, int width, double *values, const double *limits, double factor) {
    for (size_t node = 0; node < nodes; node++, values += width)
        *values = larger(smaller(*values, factor * limits[node]), -factor * limits[node]);
}
