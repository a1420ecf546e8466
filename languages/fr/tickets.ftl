# A model made this translation from the English. No native speaker has checked it.

tickets-title = Obtenir un ticket
tickets-about = Certains sites demandent un ticket pour écarter le spam. Il ne coûte pas d’argent et vous n’avez pas besoin de compte.
tickets-about-return = Quand vous l’aurez, vous pourrez retourner avec sur { $site }.
tickets-none = Il n’est pas possible d’obtenir un ticket ici pour le moment.
tickets-earned = Voici votre ticket
tickets-return = Continuer vers { $site }
tickets-copy = Copiez-le, puis collez-le là où un ticket vous a été demandé.
tickets-bound = Il peut servir une fois, jusqu’au { $time }, et seulement pour la démarche qui vous a conduit ici.
tickets-unbound = Il peut servir une fois, jusqu’au { $time }. Toute personne qui le voit peut l’utiliser : gardez-le pour vous.
tickets-error-stamp = Ce timbre ne correspond pas à ce ticket. Lancez la commande de cette page et collez tout ce qu’elle affiche.
tickets-error-stamps = Trop de timbres étaient incorrects. Retournez sur le site qui vous a conduit ici et recommencez.
tickets-error-answer = Ce n’est pas ce que montre l’image. Réessayez ou demandez une autre image.
tickets-error-picture = Il n’est plus possible de répondre à cette image. Demandez-en une autre.
tickets-error-no-pictures = Il n’y a pas d’image pour le moment.
tickets-error-busy = Il y a eu trop de demandes. Attendez quelques minutes, puis réessayez.
trouble-tickets-link = Ce lien ne fonctionne pas
trouble-tickets-link-advice = Retournez sur le site qui vous a conduit ici et recommencez.
