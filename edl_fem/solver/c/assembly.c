typedef void Kernel(lanes *, const lanes *, const lanes *, const lanes *, const int *,
                    const uint8_t *, void *);
typedef int SetBlocks(uintptr_t, PetscInt, const PetscInt *, PetscInt, const PetscInt *,
                      const double *, int);

/* The cells that share one call of a kernel. Any lanes beyond `count` repeat the last cell. */
typedef struct {
    int count;
    size_t cells[LANES];
} Batch;

static lanes *gather(const Field *field, const Batch *batch, lanes *restrict to) {
    const int width = field->width;
    for (int k = 0; k < field->count; k++, to += width) {
        const double *from[LANES];
        for (int lane = 0; lane < LANES; lane++) {
            const size_t node = field->nodes[batch->cells[lane] * field->count + k];
            from[lane] = field->values + node * width;
        }
        for (int a = 0; a < width; a++) {
            lanes values;
            for (int lane = 0; lane < LANES; lane++) values[lane] = from[lane][a];
            to[a] = values;
        }
    }
    return to;
}

/* Returns where the coefficients begin. */
static lanes *gather_constants(const Form *form) {
    lanes *next = (lanes *)form->inputs;
    for (const Field *field = form->fields; field < form->fields + form->constants; field++)
        for (int a = 0; a < field->width; a++) *next++ = SPREAD(field->values[a]);
    return next;
}

/* Fills the form's tensor, for the cells from `first` on. */
static Batch tabulate(const Form *form, const Integral *integral, int first, lanes *coefficients) {
    Batch batch = {integral->count - first < LANES ? integral->count - first : LANES};
    for (int lane = 0; lane < LANES; lane++)
        batch.cells[lane] = integral->cells[first + (lane < batch.count ? lane : batch.count - 1)];
    const Field *field = form->fields + form->constants;
    lanes *coordinates = coefficients;
    for (int k = 0; k < form->coefficients; k++) coordinates = gather(field++, &batch, coordinates);
    gather(field, &batch, coordinates);
    memset(form->tensor, 0, form->tensor_size * sizeof(lanes));
    const uint8_t unpermuted = 0;
    ((Kernel *)integral->kernel)((lanes *)form->tensor, coefficients, (lanes *)form->inputs,
                                 coordinates, &integral->facet, &unpermuted, NULL);
    return batch;
}

void assemble_vector(const Form *form, double *restrict vector) {
    const int width = form->width, count = form->nodes_per_cell;
    lanes *coefficients = gather_constants(form);
    memset(vector, 0, form->size * sizeof(double));
    for (const Integral *one = form->integrals; one < form->integrals + form->count; one++)
        for (int first = 0; first < one->count; first += LANES) {
            const Batch batch = tabulate(form, one, first, coefficients);
            for (int lane = 0; lane < batch.count; lane++)
                for (int k = 0; k < count; k++) {
                    const size_t node = form->nodes[batch.cells[lane] * count + k];
                    for (int a = 0; a < width; a++)
                        vector[node * width + a] += form->tensor[(k * width + a) * LANES + lane];
                }
        }
}

/* The commonest widths are spelled out, so that the compiler unrolls the loops over a block. */
#define BY_WIDTH(width, function, ...) \
    ((width) == 4 ? function(4, __VA_ARGS__) \
     : (width) == 5 ? function(5, __VA_ARGS__) : function(width, __VA_ARGS__))
#define UNROLLED static inline __attribute__((always_inline))

UNROLLED void find_block(int width, const Form *form, const Products *products, int row,
                         int column, lanes *restrict block) {
    const int count = form->nodes_per_cell, size = width * width;
    const lanes *tensor = (lanes *)form->tensor;
    if (!products) {
        for (int b = 0; b < width; b++)
            for (int a = 0; a < width; a++)
                block[b * width + a] = tensor[((row * width + a) * count + column) * width + b];
        return;
    }
    const int *start = products->starts + row * count + column;
    for (int e = 0; e < size; e++) block[e] = (lanes){0};
    for (int k = start[0]; k < start[1]; k++)
        for (int e = 0; e < size; e++)
            block[e] += products->weights[k] * tensor[products->terms[k] * size + e];
}

UNROLLED void add_blocks(int width, const Form *form, const Products *products,
                         const Batch *batch, const Matrix *matrix) {
    const size_t count = form->nodes_per_cell, size = width * width;
    lanes block[size];
    for (int row = 0; row < count; row++)
        for (int column = 0; column < count; column++) {
            find_block(width, form, products, row, column, block);
            for (int lane = 0; lane < batch->count; lane++)
                if (matrix->values) {
                    const size_t place = (batch->cells[lane] * count + row) * count + column;
                    double *restrict to = matrix->values + matrix->places[place] * size;
                    for (int e = 0; e < size; e++) to[e] += block[e][lane];
                } else {
                    double *to = form->entries + (lane * count + row) * count * size;
                    for (int a = 0; a < width; a++)
                        for (int b = 0; b < width; b++)
                            to[(a * count + column) * width + b] = block[b * width + a][lane];
                }
        }
}

static int hand_over(const Matrix *matrix, int count, const int *nodes, const double *entries) {
    PetscInt rows[count];
    for (int k = 0; k < count; k++) rows[k] = nodes[k];
    SetBlocks *set_blocks = (SetBlocks *)matrix->set_blocks;
    return set_blocks(matrix->handle, count, rows, count, rows, entries, ADD_VALUES);
}

int assemble_matrix(const Form *form, const Products *products, const Matrix *matrix) {
    const size_t count = form->nodes_per_cell, side = count * form->width;
    lanes *coefficients = gather_constants(form);
    int error = 0;
    for (const Integral *one = form->integrals; one < form->integrals + form->count; one++)
        for (int first = 0; first < one->count && !error; first += LANES) {
            const Batch batch = tabulate(form, one, first, coefficients);
            BY_WIDTH(form->width, add_blocks, form, products, &batch, matrix);
            for (int lane = 0; lane < batch.count && !matrix->values && !error; lane++)
                error = hand_over(matrix, count, form->nodes + batch.cells[lane] * count,
                                  form->entries + lane * side * side);
        }
    return error;
}

int add_to_diagonal(const double *blocks, const Matrix *matrix) {
    const size_t width = matrix->width;
    int error = 0;
    for (int node = 0; node < matrix->nodes && !error; node++, blocks += width * width)
        if (matrix->values) {
            double *to = matrix->values + matrix->diagonal[node] * width * width;
            for (int a = 0; a < width; a++)
                for (int b = 0; b < width; b++) to[b * width + a] += blocks[a * width + b];
        } else {
            error = hand_over(matrix, 1, &node, blocks);
        }
    return error;
}

UNROLLED void scale_blocks(int width, const Matrix *matrix, double *restrict factors) {
    const size_t size = width * width;
    for (int node = 0; node < matrix->nodes; node++, factors += width) {
        for (int a = 0; a < width; a++) {
            const double diagonal = matrix->values[matrix->diagonal[node] * size + a * (width + 1)];
            factors[a] = diagonal ? 1 / diagonal : 0;
        }
        double *column = matrix->values + matrix->starts[node] * size;
        for (; column < matrix->values + matrix->starts[node + 1] * size; column += width)
            for (int a = 0; a < width; a++) column[a] *= factors[a];
    }
}

void scale_rows(const Matrix *matrix, double *factors) {
    BY_WIDTH(matrix->width, scale_blocks, matrix, factors);
}
