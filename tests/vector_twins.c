/* Run each vector kernel beside its portable twin on random input, and print how many rounds agreed. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "audio/resample.h"
#include "discovery/compare.h"
#include "features/filterbank.h"
#include "features/quantize.h"
#include "features/spectrum.h"
#include "judge/totals.h"
#include "piecewise/active.h"
#include "piecewise/distances.h"
#include "search/check.h"
#include "search/scan.h"

#define FILL(array, value) for (size_t i = 0; i < sizeof(array) / sizeof(*(array)); i++) (array)[i] = (value)
#define SAME(pair) (memcmp(&(pair)[0], &(pair)[1], sizeof((pair)[0])) == 0)

static float uniform(void) { return (float)(rand() % 2001) / 1000 - 1; }

static int features_agree(const int *isas) {
    float samples[80], energy[2][BANDS_PER_GROUP], vector[7], columns[7 * 96];
    band_group groups[2];
    int best[2];
    FILL(samples, uniform());
    FILL(groups[0].gain, uniform());
    FILL(groups[0].a1, uniform() / 2);
    FILL(groups[0].a2, uniform() / 2);
    FILL(groups[0].last, uniform());
    FILL(groups[0].s1, uniform());
    FILL(groups[0].s2, uniform());
    groups[1] = groups[0];
    FILL(vector, (float)(rand() % 3));
    FILL(columns, (float)(rand() % 3));
    for (int k = 0; k < 2; k++) {
        filter_hop(isas[k], &groups[k], samples, 80, energy[k]);
        best[k] = nearest(isas[k], vector, 7, columns, 96);
    }
    return SAME(groups) && SAME(energy) && SAME(best);
}

static int resampling_agrees(const int *isas) {
    float samples[200], taps[3 * 16], halved[2][90], lowered[2][50], peaks[2];
    FILL(samples, uniform());
    FILL(taps, uniform());
    int n_phases = rand() % 2 ? 1 : 3;
    polyphase_filter filter = {taps, n_phases, 16, 2, n_phases - 1};
    filter_place place = {samples, rand() % n_phases};
    for (int k = 0; k < 2; k++) {
        halve(isas[k], samples, 90, halved[k]);
        polyphase(isas[k], &filter, place, 50, lowered[k]);
        peaks[k] = peak_of(isas[k], samples, 200);
    }
    return SAME(halved) && SAME(lowered) && SAME(peaks);
}

static int bounds_agree(const int *isas) {
    int n_bins = 32 * (1 + rand() % 8), n_blocks = 1 + rand() % 64;
    uint8_t box[512], capped[256], rows[6 * 64];
    int16_t query[256], mean[256];
    int8_t basis[5 * 256];
    int32_t projected[2][8], sums[2];
    int64_t results[2][5];
    float point[5], gaps[2][64] = {{0}};
    bin_table tables[N_TABLES];
    const uint8_t *ceilings[N_CEILING_ROWS];
    uint16_t limit = (uint16_t)(rand() % 8 ? 65535 - rand() % 40000 : 65535);
    FILL(ceilings, box + rand() % 128);
    FILL(box, (uint8_t)rand());
    FILL(capped, (uint8_t)rand());
    FILL(rows, (uint8_t)rand());
    FILL(query, (int16_t)(rand() % 2000));
    FILL(mean, (int16_t)(rand() % 2000));
    FILL(basis, (int8_t)(rand() % 256 - 128));
    FILL(point, 128 + 200 * uniform());
    for (int t = 0; t < N_TABLES; t++) FILL(tables[t], rand() % 200001 - 100000);
    for (int k = 0; k < 2; k++) {
        results[k][4] = (int64_t)near_ceilings(isas[k], ceilings, capped, 0, limit);
        results[k][0] = box_distance(isas[k], box, capped, n_bins);
        results[k][1] = project(isas[k], query, mean, basis, 5, n_bins, projected[k]);
        results[k][2] = (int64_t)block_gaps(isas[k], rows, 64, 5, point, n_blocks, 150, gaps[k]);
        results[k][3] = squared_excess(isas[k], tables, n_bins, &sums[k]);
    }
    return SAME(results) && !memcmp(projected[0], projected[1], 5 * sizeof(int32_t)) && SAME(gaps) && SAME(sums);
}

static int spectra_agree(const int *isas) {
    float samples[LANES][30], window[30], turns[64], rise[16], logs[2][N_PRINT_BANDS + 1][LANES];
    int32_t reversed[16], below[16];
    const float *frames[LANES];
    lanes scratch[16];
    for (int l = 0; l < LANES; l++) {
        FILL(samples[l], uniform());
        frames[l] = samples[l];
    }
    FILL(window, uniform());
    FILL(turns, uniform());
    FILL(rise, uniform() / 2 + 0.5f);
    FILL(reversed, rand() % 16);
    FILL(below, rand() % (N_PRINT_BANDS + 1));
    spectrum_plan plan = {16, 30, 1, 16, window, turns, reversed, below, rise};
    for (int k = 0; k < 2; k++) band_logs(isas[k], &plan, frames, scratch, 0.003f, logs[k]);
    return SAME(logs);
}

static uint32_t random_word(void) { return (uint32_t)rand() ^ (uint32_t)rand() << 16; }

static int counts_agree(const int *isas) {
    static uint8_t planes[2 * 600], rows[2][2 * 256], flags[2][12 * TILE_BYTES];
    int32_t offsets[10 * 31], sources[2] = {rand() % 16, rand() % 16};
    uint64_t flagged[2][2] = {{0}};
    int clue_bits = 1 + rand() % 2, n_groups = 1 + rand() % 10, first = rand() % 5000 - 200;
    int least = (clue_bits == 2 ? 4 : 16) * n_groups + rand() % 8;
    FILL(planes, (uint8_t)rand());
    /* Few different bits, so that groups pass often. */
    FILL(offsets, (clue_bits == 2 ? (int)(i % 2) : i % 31 >= GROUP_ONES) * 256 + rand() % 3);
    for (int k = 0; k < 2; k++) {
        row_copy copy = {sources, 2, 256, 256, rows[k]};
        tile job = {rows[k], offsets, n_groups, least, clue_bits, least % 2, 128, 0, NULL, flags[k], flagged[k]};
        copy_rows(isas[k], &copy, planes, sizeof(planes) / 2, first);
        count_tile(isas[k], &job);
    }
    return SAME(rows) && SAME(flags) && SAME(flagged);
}

static int checks_agree(const int *isas) {
    uint8_t planes[2 * 100];
    uint64_t signs[2 * 8], strong[2 * 8];
    int32_t bands[2] = {1, 0};
    int held[2], n_cells = rand() % 2 ? 1 : 4 + 4 * (rand() % 2), position = rand() % 900 - 100;
    check wanted = {signs, strong, bands, 5, n_cells, {0, 1, 2}, {0, 16 * n_cells, 28 * n_cells}};
    FILL(planes, (uint8_t)rand());
    FILL(signs, (uint64_t)random_word() << 24 ^ random_word());
    FILL(strong, (uint64_t)random_word() << 24 ^ random_word());
    for (int k = 0; k < 2; k++) held[k] = holds(isas[k], &wanted, planes, sizeof(planes) / 2, position);
    return SAME(held);
}

static int totals_agree(const int *isas) {
    int16_t values[60 * 32], row[2][ROW_STEPS];
    uint8_t is_calm[60], loudness[20];
    uint32_t words[20];
    int32_t counts[2][N_SHIFTS];
    int64_t totals[2][OFFSETS_AT_ONCE], frames[3] = {0, 4, 5};
    FILL(values, (int16_t)(rand() % 255 - 127));
    FILL(is_calm, (uint8_t)(rand() % 2));
    FILL(loudness, (uint8_t)(rand() % 5));
    FILL(words, random_word());
    overlay laid = {values, is_calm, words, loudness, 20, rand() % 20 - 10, rand() % 10, 50 + rand() % 11};
    for (int k = 0; k < 2; k++) {
        offset_totals(isas[k], &laid, OFFSETS_AT_ONCE, totals[k]);
        row_totals(isas[k], values + 40 * 32, words[0], row[k]);
        count_at_shifts(isas[k], words, frames, 3, 2, counts[k]);
    }
    return SAME(totals) && SAME(row) && SAME(counts);
}

int main(void) {
    int isas[2] = {ISA_PORTABLE, best_isa()}, n_agreed = 0;
    for (int round = 0; round < 1000; round++)
        n_agreed += resampling_agrees(isas) & features_agree(isas) & spectra_agree(isas) & bounds_agree(isas) &
                    counts_agree(isas) & checks_agree(isas) & totals_agree(isas);
    printf("%s %d\n", isas[1] == ISA_NEON ? "neon" : "other", n_agreed);
    return 0;
}
