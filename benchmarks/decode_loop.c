/* Calls libosmocore's decoder on many frames of the 5.9 kbit/s mode; returns those that pass. */
#include <stdint.h>

int gsm0503_tch_afs_decode(uint8_t *, const int8_t *, int, uint8_t *, int, uint8_t *, uint8_t *,
                           int *, int *);
int gsm0503_tch_ahs_decode(uint8_t *, const int8_t *, int, int, uint8_t *, int, uint8_t *,
                           uint8_t *, int *, int *);

int decode_all(const int8_t *bursts, int frames, int half_rate)
{
    uint8_t data[40], modes[4] = {2, 2, 2, 2}, type = 0, request = 0;
    int errors, bits, good = 0;
    for (; frames--; bursts += 8 * 116) {
        int size = half_rate
            ? gsm0503_tch_ahs_decode(data, bursts, 1, 0, modes, 4, &type, &request, &errors, &bits)
            : gsm0503_tch_afs_decode(data, bursts, 0, modes, 4, &type, &request, &errors, &bits);
        good += size > 4;
    }
    return good;
}
