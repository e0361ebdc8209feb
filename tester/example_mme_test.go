package tester_test

import (
	"fmt"
	"net/netip"
	"time"

	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/tester"
)

// A UE attaches, goes idle, comes back and detaches.
func Example() {
	// In your test, n is tester.OnSockets(t, sctp.Config{}), and mme is your MME's address.
	withAnMME(func(n *tester.Network, mme netip.AddrPort) {
		subscriber := tester.NewSubscriber(n, "001010000000001", "465b5ce8b199b49faa5f0a2ee238a6bc", "cd63cb71954a9f4e48a5994e37a02baf")
		ue := tester.NewENB(n, mme).SetUp().NewUE(subscriber).Attach()
		fmt.Println(ue.IPv4)
		ue.GoIdle().Connect()
		ue.Detach(false)
	})
	// Output: 10.45.0.2
}

// A UE moves on S1 and back on X2. Each target must get the next key of the UE's own chain.
func ExampleUE_HandOver() {
	withAnMME(func(n *tester.Network, mme netip.AddrPort) {
		source, target := tester.NewENB(n, mme).SetUp(), tester.NewENB(n, mme).SetUp()
		ue := source.TestUE(1).Attach()
		ue.CheckPair(ue.HandOver(target).SecurityContext, 2)
		fmt.Println("at eNB", ue.ID)
		ue.CheckPair(ue.SwitchPath(source).SecurityContext, 3)
		fmt.Println("at eNB", ue.ID)
	})
	// Output:
	// at eNB 2
	// at eNB 1
}

// A UE answers a challenge wrongly.
func Example_wrongResponse() {
	withAnMME(func(n *tester.Network, mme netip.AddrPort) {
		ue := tester.NewENB(n, mme).SetUp().TestUE(1)
		ue.Open(ue.AttachRequest())
		tester.Await[*eps.AuthenticationRequest](ue)
		ue.Say(&eps.AuthenticationResponse{RES: make([]byte, 8)})
		fmt.Println(tester.Describe(tester.Hear[eps.Message](ue)))
	})
	// Output: AuthenticationReject
}

// A Service Request with a wrong MAC must get no keys, whatever else the MME does with it.
func ExampleNever() {
	withAnMME(func(n *tester.Network, mme netip.AddrPort) {
		ue := tester.NewENB(n, mme).SetUp().TestUE(1).Attach().GoIdle()
		request := ue.ServiceRequest()
		request[len(request)-1] ^= 1
		ue.OpenBytes(request)
		others := tester.Never(ue, time.Second, &s1ap.InitialContextSetupRequest{})
		fmt.Println(tester.Describe(others[0]))
	})
	// Output: ServiceReject (#9 UE identity cannot be derived by the network)
}
