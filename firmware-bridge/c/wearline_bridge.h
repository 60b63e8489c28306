/* The device's side of Wearline's bridge protocol, which ../README.md defines.
 *
 * C99, with no heap and no C library. Call a device's functions from one context, such as
 * the main loop, and not from an interrupt. */
#ifndef WEARLINE_BRIDGE_H
#define WEARLINE_BRIDGE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define WL_VERSION 1
#define WL_MAX_PAYLOAD 4096

/* The buffer that a device needs to send this many bytes of samples at once. It must also
 * hold 12 more than its longest channel's name and unit. */
#define WL_BUFFER_SIZE(sample_bytes) ((sample_bytes) + 26)

enum { WL_INT16 = 1, WL_UINT16, WL_INT32, WL_FLOAT32 };

enum {
    WL_BOOT = 0x01, WL_CHANNEL, WL_SAMPLES, WL_REPLY, WL_LOG,
    WL_DESCRIBE = 0x81, WL_START, WL_STOP, WL_SET
};

/* Sends bytes, and returns once they are copied or gone. */
typedef void (*wl_write_fn)(void *context, const uint8_t *bytes, size_t count);

/* ---- Streaming ---- */

typedef struct {
    const char *name;
    const char *unit;    /* such as "V", "A", "g" or "m/s2" */
    float scale, offset; /* the measurement is sample * scale + offset */
    int32_t min, max;    /* the samples at which the converter clips; equal if it does not */
} wl_channel;

/* Channels that are sampled together. Leave the fields after rate zero. */
typedef struct {
    const wl_channel *channels;
    uint8_t channel_count;
    uint8_t format;
    float rate; /* rows a second, or 0 for single rows at any time */

    uint32_t next_row;
    bool paused;
} wl_stream;

typedef struct {
    size_t length;
    uint8_t run; /* bytes left of the present COBS run */
    bool zero_due, too_long;
} wl_decoder;

/* Leave the fields after context zero. */
typedef struct {
    const char *name;
    wl_stream *streams;
    uint8_t stream_count;
    uint8_t *buffer;
    size_t buffer_size;
    wl_write_fn write;
    /* Takes one of your own settings from the host, and returns whether it was accepted.
     * It may be NULL. If it changes a rate or a scale, it must call wl_begin. */
    bool (*set)(void *context, uint16_t key, int32_t value);
    void *context;

    uint32_t layout, last_micros, wraps;
    uint16_t seq;
    bool stopped;
    wl_decoder decoder;
    uint8_t command[16];
} wl_device;

/* Announces the device and its channels. Call it at the start, and after any change to them.
 * It returns false, having sent nothing, if the buffer is too small for their description. */
bool wl_begin(wl_device *device);

/* Sends the channels again. A host asks for them, so only a one-way link needs to call this. */
void wl_describe(wl_device *device);

/* Sends rows of samples, an array of the stream's format. Micros is the time of the first on
 * a microsecond clock; the clock may wrap, if something is sent at least every half hour. It
 * returns false, and counts the rows as lost, if they do not fit the buffer. */
bool wl_send(wl_device *device, uint8_t stream, uint32_t micros, const void *samples, uint16_t rows);

/* Says that rows were sampled and cannot be sent, so that the host counts them as lost. */
void wl_skip(wl_device *device, uint8_t stream, uint32_t rows);

/* Says that the next rows start a new burst, and do not follow on from the last. */
void wl_pause(wl_device *device, uint8_t stream);

/* Tells of a problem, which shows in the gateway's log and status. Long text is cut. */
void wl_log(wl_device *device, const char *text);

/* Takes a byte from the host, and carries out and answers any command that it completes. */
void wl_receive(wl_device *device, uint8_t byte);

/* ---- Frames, for whoever needs the codec alone ---- */

#define WL_HEADER_SIZE 4
#define WL_CHECK_SIZE 4

/* Writes a frame whose payload lies at frame + WL_HEADER_SIZE, with WL_CHECK_SIZE bytes
 * free after it. */
void wl_write_frame(uint8_t *frame, uint8_t type, uint16_t seq, size_t payload_size, wl_write_fn write, void *context);

enum { WL_PENDING = -1, WL_CORRUPT = -2 };

/* Takes a byte into a zeroed decoder. If it completes a valid frame, this returns the size
 * of the payload, and the frame is in the buffer, header first. */
int wl_decode(wl_decoder *decoder, uint8_t *buffer, size_t buffer_size, uint8_t byte);

#ifdef __cplusplus
}
#endif

#endif
