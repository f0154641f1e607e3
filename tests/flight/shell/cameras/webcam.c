/* A USB camera behind the kernel's V4L2 interface, preloaded so that OpenCV's real backend drives it.
 *
 * $WEBCAM is a link to /dev/zero, and the camera is plugged in while that link exists. Like uvcvideo
 * it has a few frame rates, takes the nearest, and refuses a change while it streams. Its frames lag
 * two behind its controls. A pixel is a count for each ms of exposure, plus 40 while the gain is
 * automatic, and the exposure is cut to the frame interval though the control does not say so.
 */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <linux/videodev2.h>
#include <math.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

enum { WIDTH = 96, HEIGHT = 64, BYTES = 3 * WIDTH * HEIGHT };
static const int rates[] = {30, 15, 10, 5};
static struct control { unsigned id; int least, most, usual, value; } controls[] = {
    {V4L2_CID_EXPOSURE_ABSOLUTE, 3, 10000, 156, 156}, {V4L2_CID_EXPOSURE_AUTO, 0, 3, 3, 3},
    {V4L2_CID_AUTOGAIN, 0, 1, 1, 1},                  {V4L2_CID_GAIN, 0, 255, 16, 200},
    {V4L2_CID_GAMMA, 120, 500, 220, 220},             {V4L2_CID_SHARPNESS, 1, 7, 4, 4},
    {V4L2_CID_AUTO_WHITE_BALANCE, 0, 1, 1, 1},        {V4L2_CID_FOCUS_AUTO, 0, 1, 1, 1},
    {V4L2_CID_EXPOSURE_AUTO_PRIORITY, 0, 1, 1, 1},    {V4L2_CID_BACKLIGHT_COMPENSATION, 0, 2, 1, 1},
};
static int rate = 30, streaming, lagging[2];
static void *mapped;

static int is_ours(int fd) {
    struct stat ours, zero;
    return !fstat(fd, &ours) && !stat("/dev/zero", &zero) && ours.st_rdev == zero.st_rdev;
}

static int fail(int code) { errno = code; return -1; }

static struct control *find(unsigned id) {
    for (size_t i = 0; i < sizeof controls / sizeof *controls; i++)
        if (controls[i].id == id) return &controls[i];
    return NULL;
}

static int next_grey(void) {
    int ms = controls[1].value == V4L2_EXPOSURE_MANUAL ? controls[0].value / 10 : 7, grey = lagging[0];
    lagging[0] = lagging[1];
    lagging[1] = (ms < 1000 / rate ? ms : 1000 / rate) + 40 * controls[2].value;
    return grey;
}

static int answer(unsigned request, void *p) {
    struct v4l2_fract *interval = &((struct v4l2_streamparm *)p)->parm.capture.timeperframe;
    struct v4l2_control *given = p;
    struct v4l2_queryctrl *asked = p;
    struct v4l2_buffer *buffer = p;
    struct control *c;
    if (request == VIDIOC_STREAMOFF) return streaming = 0;
    if (access(getenv("WEBCAM"), F_OK)) return fail(ENODEV);
    switch (request) {
    case VIDIOC_QUERYCAP: ((struct v4l2_capability *)p)->capabilities = V4L2_CAP_VIDEO_CAPTURE; return 0;
    case VIDIOC_S_FMT: if (streaming) return fail(EBUSY); /* falls through */
    case VIDIOC_G_FMT:
        ((struct v4l2_format *)p)->fmt.pix = (struct v4l2_pix_format){
            WIDTH, HEIGHT, V4L2_PIX_FMT_BGR24, V4L2_FIELD_NONE, 3 * WIDTH, BYTES};
        return 0;
    case VIDIOC_S_PARM:
        if (streaming) return fail(EBUSY);
        for (int i = 0; i < 4; i++) {
            double wanted = (double)interval->numerator / interval->denominator;
            if (fabs(1.0 / rates[i] - wanted) < fabs(1.0 / rate - wanted)) rate = rates[i];
        } /* falls through */
    case VIDIOC_G_PARM: *interval = (struct v4l2_fract){1, rate}; return 0;
    case VIDIOC_STREAMON: streaming = 1; return 0;
    case VIDIOC_REQBUFS: case VIDIOC_QBUF: return 0;
    case VIDIOC_QUERYBUF: buffer->length = BYTES; buffer->m.offset = 0; return 0;
    case VIDIOC_DQBUF:
        buffer->index = 0; buffer->length = buffer->bytesused = BYTES;
        memset(mapped, next_grey(), BYTES);
        return 0;
    case VIDIOC_QUERYCTRL:
        if (!(c = find(asked->id))) return fail(EINVAL);
        asked->minimum = c->least; asked->maximum = c->most; asked->step = 1; asked->default_value = c->usual;
        return 0;
    case VIDIOC_S_CTRL:
        if (!(c = find(given->id)) || given->value < c->least || given->value > c->most) return fail(EINVAL);
        c->value = given->value; /* falls through */
    case VIDIOC_G_CTRL:
        if (!(c = find(given->id))) return fail(EINVAL);
        given->value = c->value;
        return 0;
    }
    return fail(ENOTTY);
}

int ioctl(int fd, unsigned long request, ...) {
    va_list rest;
    va_start(rest, request);
    void *p = va_arg(rest, void *);
    va_end(rest);
    if (is_ours(fd)) return answer(request, p);
    return ((int (*)(int, unsigned long, void *))dlsym(RTLD_NEXT, "ioctl"))(fd, request, p);
}

void *mmap(void *at, size_t length, int protection, int flags, int fd, off_t offset) {
    int ours = fd >= 0 && is_ours(fd);
    void *(*real)(void *, size_t, int, int, int, off_t) = dlsym(RTLD_NEXT, "mmap");
    void *made = real(at, length, protection | (ours ? PROT_WRITE : 0), flags, fd, offset);
    return ours ? mapped = made : made; /* the driver asks for one buffer */
}

void *mmap64(void *at, size_t length, int protection, int flags, int fd, off64_t offset) {
    return mmap(at, length, protection, flags, fd, offset);
}
