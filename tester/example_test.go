package tester_test

import (
	"fmt"
	"net/netip"

	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/tester"
)

// A scripted UE answers a scripted MME's challenge wrongly, and the MME's script fails.
func ExampleEMM() {
	err := tester.Run(func(t tester.T) {
		n, address, subscriber := tester.Simulate(t, 1), netip.MustParseAddrPort("127.0.0.1:36412"), tester.TestSubscriber(1)
		mme := tester.NewMME(n, address)
		ue := tester.NewENB(n, address).NewUE(subscriber)

		ue.Open(ue.AttachRequest())
		connection, _ := mme.AcceptUE()
		network := &tester.EMM{Network: n, Subscriber: subscriber, Link: connection}
		fmt.Println("attach of", tester.Hear[*eps.AttachRequest](network).Identity.IMSI)

		network.SayPlain(network.Challenge())
		tester.Hear[*eps.AuthenticationRequest](ue)
		ue.Say(&eps.AuthenticationResponse{RES: make([]byte, 8)})
		network.HearResponse()
	})
	fmt.Println(err)
	// Output:
	// attach of 001010000000001
	// whether RES is right is false, want true
}
