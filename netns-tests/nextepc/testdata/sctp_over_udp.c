// Preloaded into NextEPC's MME, this gives it S1 on 127.0.0.1:36412 with no SCTP in the kernel.
// A guest that has SCTP is too slow for the whole of keyhop check.
//
// usrsctp ends each association, over UDP (RFC 6951). The MME gets a Unix socket in its
// place, on which each packet is a header and then a message or a notification.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <pthread.h>
#include <stddef.h>
#include <stdlib.h>
#include <string.h>
#include <sys/un.h>
#include <unistd.h>
#include <usrsctp.h>

#define NEXT(function) ((typeof(&function))dlsym(RTLD_NEXT, #function))

enum { UDP_PORT = 9899, S1_PORT = 36412, S1AP_PPID = 18, STREAMS = 16 };
// These are Linux's, from netinet/sctp.h, which cannot be included beside usrsctp.h.
enum { LINUX_NOTIFICATION = 0x8000, LINUX_ASSOC_CHANGE = 0x8001, LINUX_COMM_UP = 0, LINUX_COMM_LOST = 1 };
struct linux_assoc_change {
	uint16_t type, flags;
	uint32_t length;
	uint16_t state, error, outbound, inbound;
	int32_t id;
};

struct packet {
	uint16_t is_notification, stream;
	char data[1 << 16];
};
#define HEADER offsetof(struct packet, data)

struct association {
	struct socket *sctp;
	int fd;
};

static int listener = -1;
static const struct sockaddr_un meeting_point = {AF_UNIX, "\0s1"};

static void notify(int fd, uint16_t state) {
	struct linux_assoc_change change = {LINUX_ASSOC_CHANGE, 0, sizeof change, state, 0, STREAMS, STREAMS};
	struct packet p = {.is_notification = 1};
	memcpy(p.data, &change, sizeof change);
	send(fd, &p, HEADER + sizeof change, MSG_NOSIGNAL);
}

static void *downlink(void *argument) {
	struct association *a = argument;
	struct packet p;
	for (ssize_t size; (size = recv(a->fd, &p, sizeof p, 0)) > 0;) {
		struct sctp_sndinfo info = {.snd_sid = p.stream, .snd_ppid = htonl(S1AP_PPID)};
		usrsctp_sendv(a->sctp, p.data, size - HEADER, NULL, 0, &info, sizeof info, SCTP_SENDV_SNDINFO, 0);
	}
	return NULL;
}

static void *uplink(void *argument) {
	struct association *a = argument;
	struct packet p = {0};
	pthread_t other;
	pthread_create(&other, NULL, downlink, a);
	notify(a->fd, LINUX_COMM_UP);
	for (;;) {
		struct sctp_rcvinfo info = {0};
		socklen_t length = sizeof info;
		unsigned type = 0;
		int flags = 0;
		ssize_t size = usrsctp_recvv(a->sctp, p.data, sizeof p.data, NULL, NULL, &info, &length, &type, &flags);
		if (size <= 0)
			break;
		p.stream = info.rcv_sid;
		send(a->fd, &p, HEADER + size, MSG_NOSIGNAL);
	}
	notify(a->fd, LINUX_COMM_LOST);
	pthread_join(other, NULL);
	usrsctp_close(a->sctp);
	close(a->fd);
	free(a);
	return NULL;
}

static void *serve(void *unused) {
	const int on = 1;
	struct sctp_initmsg streams = {STREAMS, STREAMS};
	struct sockaddr_in address = {AF_INET, htons(S1_PORT), {htonl(INADDR_LOOPBACK)}};
	usrsctp_init(UDP_PORT, NULL, NULL);
	struct socket *s1 = usrsctp_socket(AF_INET, SOCK_STREAM, IPPROTO_SCTP, NULL, NULL, 0, NULL);
	usrsctp_setsockopt(s1, IPPROTO_SCTP, SCTP_RECVRCVINFO, &on, sizeof on);
	usrsctp_setsockopt(s1, IPPROTO_SCTP, SCTP_NODELAY, &on, sizeof on);
	usrsctp_setsockopt(s1, IPPROTO_SCTP, SCTP_INITMSG, &streams, sizeof streams);
	if (usrsctp_bind(s1, (struct sockaddr *)&address, sizeof address) || usrsctp_listen(s1, 64))
		abort();
	for (;;) {
		struct socket *accepted = usrsctp_accept(s1, NULL, NULL);
		if (!accepted)
			continue;
		struct association *a = malloc(sizeof *a);
		*a = (struct association){accepted, socket(AF_UNIX, SOCK_SEQPACKET, 0)};
		connect(a->fd, (const struct sockaddr *)&meeting_point, sizeof meeting_point);
		pthread_t thread;
		pthread_create(&thread, NULL, uplink, a);
		pthread_detach(thread);
	}
}

// The rest are the calls that the MME makes.

int socket(int domain, int type, int protocol) {
	if (protocol != IPPROTO_SCTP)
		return NEXT(socket)(domain, type, protocol);
	if (type == SOCK_RAW) // usrsctp asks for one, and then speaks only UDP.
		return -1;
	return listener = NEXT(socket)(AF_UNIX, SOCK_SEQPACKET, 0);
}

int setsockopt(int fd, int level, int name, const void *value, socklen_t length) {
	return fd == listener ? 0 : NEXT(setsockopt)(fd, level, name, value, length);
}

int getsockopt(int fd, int level, int name, void *value, socklen_t *length) {
	return fd == listener ? 0 : NEXT(getsockopt)(fd, level, name, value, length);
}

int bind(int fd, __CONST_SOCKADDR_ARG address, socklen_t length) {
	if (fd != listener)
		return NEXT(bind)(fd, address, length);
	pthread_t thread;
	pthread_create(&thread, NULL, serve, NULL);
	return NEXT(bind)(fd, (const struct sockaddr *)&meeting_point, sizeof meeting_point);
}

int accept(int fd, __SOCKADDR_ARG address, socklen_t *length) {
	static uint16_t port; // The MME tells eNBs apart by their addresses.
	if (fd != listener)
		return NEXT(accept)(fd, address, length);
	struct sockaddr_in peer = {AF_INET, htons(++port), {htonl(INADDR_LOOPBACK)}};
	memcpy(address.__sockaddr__, &peer, *length = sizeof peer);
	return NEXT(accept)(fd, (struct sockaddr *)NULL, NULL);
}

// The stream is the first field of Linux's sctp_sndrcvinfo.
int sctp_recvmsg(int fd, void *message, size_t room, void *from, void *from_length, uint16_t *stream, int *flags) {
	struct packet p;
	ssize_t size = recv(fd, &p, HEADER + (room < sizeof p.data ? room : sizeof p.data), 0);
	if (size <= 0)
		return -1;
	memcpy(message, p.data, size - HEADER);
	*stream = p.stream;
	*flags = p.is_notification ? LINUX_NOTIFICATION : MSG_EOR;
	return size - HEADER;
}

int sctp_sendmsg(int fd, const void *message, size_t size, void *to, socklen_t to_length, uint32_t ppid, uint32_t flags, uint16_t stream) {
	struct packet p = {.stream = stream};
	memcpy(p.data, message, size);
	return send(fd, &p, HEADER + size, MSG_NOSIGNAL) < 0 ? -1 : (int)size;
}
