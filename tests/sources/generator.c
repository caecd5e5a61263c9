/* usage: generator SEEDING FORMAT SEED
 *
 * A counter that is hashed by SplitMix64's finaliser (Steele, Lea and Flood, 2014), so any one stream is sound.
 * SEEDING says where a seed starts it.
 */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define STEP UINT64_C(0x9E3779B97F4A7C15)
#define BATCH 512

static uint64_t mix(uint64_t x) {
    x = (x ^ x >> 30) * UINT64_C(0xBF58476D1CE4E5B9);
    x = (x ^ x >> 27) * UINT64_C(0x94D049BB133111EB);
    return x ^ x >> 31;
}

static int is(const char *word, const char *name) { return strcmp(word, name) == 0; }

int main(int argc, char **argv) {
    if (argc != 4) return 2;
    const char *seeding = argv[1], *format = argv[2];
    uint64_t seed = strtoull(argv[3], NULL, 10);
    if (is(seeding, "fussy") && (seed == 0 || seed >> 32)) {
        fprintf(stderr, "the seed must be from 1 to 2^32 - 1\n");
        return 1;
    }
    if (is(seeding, "narrow")) seed = (uint32_t)seed;
    if (is(seeding, "constant")) seed = 7;
    if (is(seeding, "restless")) seed = (uint64_t)getpid();
    uint64_t counter = is(seeding, "overlapping") ? 1000 * seed * STEP : mix(seed + STEP);

    if (is(format, "headed")) printf("# seed %s\nvalue\n", argv[3]);
    for (;;) {
        uint64_t words[BATCH];
        for (int i = 0; i < BATCH; i++) words[i] = mix(counter += STEP);
        if (is(format, "raw")) fwrite(words, sizeof *words, BATCH, stdout);
        for (int i = 0; i < BATCH && !is(format, "raw"); i++) {
            if (is(format, "floats")) printf("%.17g\n", (double)(words[i] >> 11) * 0x1p-53);
            else if (is(format, "hex")) printf("%016" PRIx64, words[i]);
            else if (is(format, "spaced")) printf("%" PRIu64 " ", words[i]);
            else printf("%" PRIu64 "\n", words[i]);
        }
        if (ferror(stdout)) return 1;
    }
}
