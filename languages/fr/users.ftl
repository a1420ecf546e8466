# A model made this translation from the English. No native speaker has checked it.

users-title = Vos messages retenus et vos expéditeurs
users-ask-lead = Voyez ce qui vous attend et choisissez vos expéditeurs de confiance. Le lien vers votre page arrive par e-mail.
users-ask-address = Votre adresse
users-ask-example = vous@{ $domain }
users-ask-send = M’envoyer un lien
users-asked = Si cette boîte existe, son lien est en route. Trois liens au plus sont envoyés par jour.
users-lead = Cette page est celle de { $address }. Toute personne qui a son lien peut l’utiliser. Ne le partagez pas.
users-search = Afficher seulement les expéditeurs dont l’adresse contient ceci
users-find = Chercher
users-show-all = Tout afficher
users-found = Votre recherche en trouve { $count }.
users-more = Il y en a { $count } de plus. Utilisez la recherche ci-dessus.

## Held mail

users-waiting = En attente ({ $count })
users-nothing = Rien n’est en attente.
users-waiting-junk = Ces messages sont retenus. Si personne n’agit, chacun ira dans le dossier Indésirables à l’heure indiquée.
users-waiting-deliver = Ces messages sont retenus. Si personne n’agit, chacun sera remis à l’heure indiquée.
users-waiting-discard = Ces messages sont retenus. Si personne n’agit, chacun sera supprimé à l’heure indiquée.
users-release = Libérer
users-release-means = Vous recevez ce seul message. Le prochain de cet expéditeur peut être retenu à nouveau.
users-allow = Faire confiance
users-allow-means = Vous recevez ce message, et les suivants s’il est prouvé qu’ils viennent du même expéditeur ou de la même liste.
users-refuse = Bloquer
users-refuse-means = Ce message et les suivants de même origine sont traités comme indésirables.
users-allow-list = Faire confiance à la liste
users-refuse-list = Bloquer la liste
users-no-subject = (sans objet)
users-no-sender = (sans expéditeur)
users-from = De { $sender }
users-from-list = De { $sender }, par la liste { $list }
users-from-alias = De { $sender }, à { $alias }
users-from-list-alias = De { $sender }, par la liste { $list }, à { $alias }
users-unproven = Rien ne prouve qu’il vient vraiment de cet expéditeur.
users-unproven-author = La liste est vérifiée, mais pas l’auteur.
users-times = Arrivée : { $since }. Fin de l’attente : { $until }.
users-bound-list = { $list } (envoyée par { $sender })

## What was done

users-done-release = Le message « { $subject } » est en route vers vous.
users-done-refuse = Le message « { $subject } » n’est plus affiché ici.
users-trusted-sender = Vous faites maintenant confiance à { $name }.
users-trusted-unproven = Vous faites maintenant confiance à { $name }. Mais ce message ne prouvait pas son expéditeur, et de tels messages peuvent encore être retenus.
users-trusted-domain = Vous faites maintenant confiance à toutes les adresses de { $name }.
users-trusted-list = Vous faites maintenant confiance à la liste { $name }.
users-trusted-forwarder = Vous faites maintenant confiance aux messages transférés par { $name }.
users-blocked-sender = Vous avez bloqué { $name }.
users-blocked-unproven = Il est peut-être falsifié. Vous avez donc bloqué seulement les messages qui utilisent le nom { $name } sans preuve. Cela ne bloque pas ceux dont il est prouvé qu’ils viennent de cette adresse.
users-blocked-domain = Vous avez bloqué les adresses de { $name }.
users-blocked-subdomains = Vous avez bloqué les adresses de { $name } et de ses sous-domaines.
users-blocked-list = Vous avez bloqué la liste { $name }.
users-offer-domain = Certaines lettres d’information changent d’adresse à chaque envoi. Dans ce cas, vous pouvez faire confiance à toutes les adresses de { $name }. Ne le faites pas si tout le monde peut y obtenir une adresse.
users-allow-domain = Faire confiance au domaine
users-done-forget = { $name } n’est plus dans cette liste.
users-done-unblock = Votre blocage de { $name } est levé.
users-done-strict = Les messages d’inconnus attendent maintenant ici que leur expéditeur fasse un petit travail. Les autres messages inconnus vont dans le dossier Indésirables.
users-done-usual = Vous avez maintenant la même protection que les autres ici.
users-done-open = Vous avez ouvert votre boîte de réception pour { $minutes } minutes. Demandez votre code maintenant.
users-done-close = Votre boîte de réception est de nouveau fermée.
users-done-digest-on = Vous recevrez le résumé.
users-done-digest-off = Vous ne recevrez plus le résumé.

## Protection

users-protection = Votre protection
users-protection-filtered = Le filtre antispam décide où vont les messages d’inconnus.
users-protection-asked = Le filtre antispam décide où vont les messages d’inconnus. S’il choisit le dossier Indésirables sans être sûr, l’expéditeur peut déplacer son message vers votre boîte de réception par un petit travail.
users-protection-stopped = Le message d’un inconnu n’arrive dans votre boîte de réception qu’après un petit travail de son expéditeur.
users-protection-strict = Votre protection est stricte. Le message d’un inconnu attend sur cette page qu’il fasse un petit travail. Les lettres d’information, reçus et codes d’expéditeurs qui n’ont pas encore votre confiance vont dans le dossier Indésirables. Les réponses à vos messages arrivent toujours.
users-open-until = Votre boîte de réception est ouverte jusqu’au { $time }. Tout message qui prouve son origine y arrive.
users-open-about = Vous attendez un code ou un lien de connexion ? Ouvrez d’abord votre boîte de réception, puis demandez-le.
users-strict-about = Avec la protection stricte, le message d’un inconnu attend sur cette page qu’il fasse un petit travail. Les lettres d’information, reçus et codes vont dans le dossier Indésirables tant que leurs expéditeurs n’ont pas votre confiance.
users-open = Ouvrir ma boîte pour { $minutes } minutes
users-close = Fermer ma boîte
users-strict = Activer la protection stricte
users-usual = Arrêter la protection stricte

## Trusted and blocked senders

users-trusted = De confiance ({ $count })
users-trusted-about = Leurs messages ne sont pas retenus, s’ils prouvent leur origine.
users-blocked = Bloqués ({ $count })
users-blocked-about = Leurs messages sont traités comme indésirables et ne sont pas affichés ici pendant leur attente.
users-note-domain = tout le domaine
users-note-list = liste de diffusion
users-note-forwarder = service de transfert
users-note-wrote = vous lui avez écrit
users-note-wanted = marqué « non indésirable »
users-note-unproven = seulement les messages sans preuve de l’expéditeur
users-remove = Retirer
users-remove-named = Retirer { $name }
users-add = Ajouter à vos listes
users-domain-entries = Certains expéditeurs sont aussi acceptés ou bloqués pour tout le monde chez { $domain }. Vos propres listes ont la priorité.
users-add-kind = Que voulez-vous ajouter ?
users-kind-sender = Une adresse ou un domaine
users-kind-list = Une liste de diffusion (List-Id)
users-kind-forwarder = Un service de transfert (domaine)
users-add-name = Son adresse ou son nom
users-add-trusted = Ajouter et faire confiance
users-add-blocked = Ajouter et bloquer

## The digest, and the mail with the link

users-digest = Résumé quotidien
users-digest-is-on = Vous recevez la liste des messages en attente, chaque jour où il y a du nouveau.
users-digest-is-off = Vous pouvez recevoir la liste des messages en attente, chaque jour où il y a du nouveau.
users-digest-on = M’envoyer le résumé
users-digest-off = Arrêter le résumé
users-digest-subject =
    { $count ->
        [one] { $count } message vous attend
       *[other] { $count } messages vous attendent
    }
users-digest-about = { $site } retient ces messages pour { $address }. Les adresses et les objets ci-dessous viennent des expéditeurs, pas de nous. Des crochets comme [.] les empêchent de devenir des liens.
users-digest-from = De : { $sender }
users-digest-from-unproven = De : { $sender } (non vérifié)
users-digest-line = Objet : { $subject }
users-digest-until = Fin de l’attente : { $time }
users-digest-more = Il y en a { $count } de plus.
users-digest-how-to-stop = Pour ne plus recevoir ce résumé, ouvrez le lien et choisissez « { users-digest-off } ».
users-mail-asked = Quelqu’un a demandé à { $site } le lien vers la page de { $address }. Si ce n’est pas vous, vous n’avez rien à faire.
users-mail-page = Sur cette page, vous pouvez libérer les messages retenus, faire confiance à des expéditeurs ou les bloquer. Elle ne demande jamais de mot de passe :
users-mail-life = Le lien fonctionne pendant { $days } jours, pour toute personne qui l’a. Ne transférez pas ce message.

## Why a form was refused

users-error-link = Ce lien est incomplet. Copiez-le en entier depuis le message, ou demandez-en un nouveau ci-dessous.
users-error-expired = Ce lien a expiré. Demandez-en un nouveau ci-dessous.
users-error-frozen = Ce compte est gelé. Sa page est donc fermée, et aucun nouveau lien n’est envoyé. Adressez-vous à votre fournisseur de messagerie.
users-error-not-address = Ce n’est pas une adresse e-mail. Vérifiez votre saisie.
users-error-not-here = Cette adresse n’a pas de boîte ici. Saisissez l’adresse que vous avez chez ce fournisseur.
users-error-odd-address = Aucun lien n’est envoyé à une adresse de cette forme. Pour en obtenir un, écrivez à l’adresse en bas de cette page.
users-error-no-links = Ici, les liens ne sont pas envoyés par e-mail. Pour en obtenir un, écrivez à l’adresse en bas de cette page.
users-error-asking = Trop de liens ont été demandés depuis ici. Attendez quelques minutes.
users-error-gone = Ce message n’est plus en attente.
users-error-no-sender = Ce message n’indique aucun expéditeur. Vous pouvez seulement le libérer.
users-error-not-sender = Saisissez une adresse complète, comme anne@example.com, ou un domaine, comme example.com.
users-error-not-list = Saisissez le nom de la liste, comme news.example.org. Il figure à la ligne « List-Id » de l’en-tête de ses messages.
users-error-not-forwarder = Saisissez le domaine qui transfère vos messages, comme example.org.
users-error-blocked-forwarder = Un service de transfert ne peut pas être bloqué. Retirez-le, et ses messages seront traités comme ceux d’un inconnu.
users-error-forwarders = Vous pouvez faire confiance à { $count } services de transfert. Retirez-en un d’abord.
users-error-additions = Vous pouvez ajouter { $count } entrées par jour. Réessayez demain.
users-error-no-strict = La protection stricte n’est pas disponible ici.
