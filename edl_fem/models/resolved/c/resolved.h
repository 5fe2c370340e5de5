/* Into the first entries of each cell's row of `aids`: how much enrichment to add to each
   species' mobility. That is its floor, and what its least lacks of `steepest` times its most. */
typedef struct {
    size_t cells;
    int nodes_per_cell, aids_per_cell;
    const int *nodes;
    const double *enrichments, *floors;
    double steepest, *aids;
} Sharing;

void share_mobility(const Sharing *sharing);

/* Limits the size of each node's first value to `factor` times its own limit. */
void clip_first(size_t nodes, int width, double *values, const double *limits, double factor);
