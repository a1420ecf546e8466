# A model made this translation from the English. No native speaker has checked it.

users-title = Su correo retenido y sus remitentes
users-ask-lead = Vea lo que le espera y elija en quién confía. El enlace a su página llega por correo.
users-ask-address = Su dirección
users-ask-example = usted@{ $domain }
users-ask-send = Enviarme un enlace
users-asked = Si ese buzón existe, su enlace está en camino. Se envían tres al día como máximo.
users-lead = Esta página es para { $address }. Quien tenga su enlace puede usarla, así que no lo comparta.
users-search = Mostrar solo los remitentes cuya dirección contiene esto
users-find = Buscar
users-show-all = Mostrar todo
users-found = Su búsqueda encuentra { $count }.
users-more = Hay { $count } más. Use la búsqueda de arriba.

## Held mail

users-waiting = En espera ({ $count })
users-nothing = No hay nada en espera.
users-waiting-junk = Estos mensajes están retenidos. Si nadie actúa, cada uno irá a la carpeta de correo no deseado a la hora indicada.
users-waiting-deliver = Estos mensajes están retenidos. Si nadie actúa, cada uno se entregará a la hora indicada.
users-waiting-discard = Estos mensajes están retenidos. Si nadie actúa, cada uno se borrará a la hora indicada.
users-release = Liberar
users-release-means = Recibe solo este mensaje. El siguiente del remitente puede quedar retenido otra vez.
users-allow = Confiar
users-allow-means = Recibe este mensaje, y los siguientes si demuestran que son del mismo remitente o de la misma lista.
users-refuse = Bloquear
users-refuse-means = Este mensaje y los siguientes del mismo origen se tratan como correo no deseado.
users-allow-list = Confiar en la lista
users-refuse-list = Bloquear la lista
users-no-subject = (sin asunto)
users-no-sender = (sin remitente)
users-from = De { $sender }
users-from-list = De { $sender }, por la lista { $list }
users-from-alias = De { $sender }, para { $alias }
users-from-list-alias = De { $sender }, por la lista { $list }, para { $alias }
users-unproven = Nada demuestra que sea realmente de este remitente.
users-unproven-author = La lista está comprobada, pero el autor no.
users-times = Llegada: { $since }. Fin de la espera: { $until }.
users-bound-list = { $list } (enviada por { $sender })

## What was done

users-done-release = El mensaje «{ $subject }» está en camino.
users-done-refuse = El mensaje «{ $subject }» ya no se muestra aquí.
users-trusted-sender = Ahora confía en { $name }.
users-trusted-unproven = Ahora confía en { $name }. Pero este mensaje no demostró quién lo envió, y otros como él pueden seguir quedando retenidos.
users-trusted-domain = Ahora confía en todas las direcciones de { $name }.
users-trusted-list = Ahora confía en la lista { $name }.
users-trusted-forwarder = Ahora confía en el correo que reenvía { $name }.
users-blocked-sender = Ha bloqueado a { $name }.
users-blocked-unproven = Puede ser falso, así que solo ha bloqueado el correo que usa el nombre { $name } sin demostrarlo. Esto no bloquea el correo que demuestre ser de esa dirección.
users-blocked-domain = Ha bloqueado las direcciones de { $name }.
users-blocked-subdomains = Ha bloqueado las direcciones de { $name } y de sus subdominios.
users-blocked-list = Ha bloqueado la lista { $name }.
users-offer-domain = Algunos boletines usan una dirección nueva cada vez. En ese caso, puede confiar en todas las direcciones de { $name }. No lo haga si cualquiera puede obtener una dirección allí.
users-allow-domain = Confiar en todo el dominio
users-done-forget = { $name } ya no está en esta lista.
users-done-unblock = Se ha quitado su bloqueo de { $name }.
users-done-strict = El correo de desconocidos ahora espera aquí hasta que hagan un pequeño trabajo. El resto del correo desconocido va a la carpeta de correo no deseado.
users-done-usual = Ahora tiene la misma protección que los demás aquí.
users-done-open = Ha abierto su bandeja de entrada durante { $minutes } minutos. Pida su código ahora.
users-done-close = Su bandeja de entrada está cerrada de nuevo.
users-done-digest-on = Recibirá el resumen.
users-done-digest-off = Ya no recibirá el resumen.

## Protection

users-protection = Su protección
users-protection-filtered = El filtro de spam decide adónde va el correo de desconocidos.
users-protection-asked = El filtro de spam decide adónde va el correo de desconocidos. Si elige la carpeta de correo no deseado sin estar seguro, el remitente puede moverlo a su bandeja de entrada con un pequeño trabajo.
users-protection-stopped = El correo de desconocidos no llega a su bandeja de entrada hasta que el remitente haga un pequeño trabajo.
users-protection-strict = Su protección es estricta. El correo de un desconocido espera en esta página hasta que haga un pequeño trabajo. Los boletines, recibos y códigos de remitentes en los que aún no confía van a la carpeta de correo no deseado. Las respuestas a sus mensajes siguen llegando.
users-open-until = Su bandeja de entrada está abierta hasta el { $time }. Llega todo el correo que demuestre su origen.
users-open-about = ¿Espera un código o un enlace para iniciar sesión? Abra primero su bandeja de entrada y pídalo después.
users-strict-about = Con la protección estricta, el correo de un desconocido espera en esta página hasta que haga un pequeño trabajo. Los boletines, recibos y códigos van a la carpeta de correo no deseado hasta que confíe en sus remitentes.
users-open = Abrir mi bandeja durante { $minutes } minutos
users-close = Cerrar mi bandeja
users-strict = Usar la protección estricta
users-usual = Dejar la protección estricta

## Trusted and blocked senders

users-trusted = De confianza ({ $count })
users-trusted-about = El correo de estos remitentes no se retiene, si demuestra su origen.
users-blocked = Bloqueados ({ $count })
users-blocked-about = El correo de estos remitentes se trata como no deseado y no se muestra aquí mientras espera.
users-note-domain = todo el dominio
users-note-list = lista de correo
users-note-forwarder = servicio de reenvío
users-note-wrote = usted le escribió
users-note-wanted = marcado como «no es spam»
users-note-unproven = solo el correo que no demuestra su remitente
users-remove = Quitar
users-remove-named = Quitar { $name }
users-add = Añadir a sus listas
users-domain-entries = Algunos remitentes también son de confianza o están bloqueados para todos en { $domain }. Sus propias listas tienen prioridad.
users-add-kind = Qué desea añadir
users-kind-sender = Una dirección o un dominio
users-kind-list = Una lista de correo (List-Id)
users-kind-forwarder = Un servicio de reenvío (dominio)
users-add-name = Su dirección o nombre
users-add-trusted = Añadir como de confianza
users-add-blocked = Añadir como bloqueado

## The digest, and the mail with the link

users-digest = Resumen diario
users-digest-is-on = Recibe una lista de lo que espera, cada día en que hay algo nuevo.
users-digest-is-off = Puede recibir una lista de lo que espera, cada día en que haya algo nuevo.
users-digest-on = Enviarme el resumen
users-digest-off = Cancelar el resumen
users-digest-subject =
    { $count ->
        [one] Tiene 1 mensaje en espera
       *[other] Tiene { $count } mensajes en espera
    }
users-digest-about = { $site } retiene este correo para { $address }. Las direcciones y los asuntos de abajo los escribieron los remitentes, no nosotros. Los corchetes como [.] impiden que se conviertan en enlaces.
users-digest-from = De: { $sender }
users-digest-from-unproven = De: { $sender } (sin comprobar)
users-digest-line = Asunto: { $subject }
users-digest-until = Fin de la espera: { $time }
users-digest-more = Hay { $count } más.
users-digest-how-to-stop = Para no recibir más resúmenes, abra el enlace y pulse «{ users-digest-off }».
users-mail-asked = Alguien pidió a { $site } el enlace a la página de { $address }. Si no fue usted, no tiene que hacer nada.
users-mail-page = En esta página puede liberar el correo retenido, y confiar en remitentes o bloquearlos. Nunca pide una contraseña:
users-mail-life = El enlace funciona durante { $days } días, para quien lo tenga. No reenvíe este mensaje.

## Why a form was refused

users-error-link = Este enlace está incompleto. Cópielo entero del mensaje, o pida uno nuevo abajo.
users-error-expired = Este enlace ha caducado. Pida uno nuevo abajo.
users-error-frozen = Esta cuenta está congelada, así que su página está cerrada y no se envía ningún enlace nuevo. Consulte a su proveedor de correo.
users-error-not-address = Eso no es una dirección de correo. Revise lo que ha escrito.
users-error-not-here = Esa dirección no tiene buzón aquí. Escriba la dirección que tiene con este proveedor.
users-error-odd-address = No se envían enlaces a una dirección de esa forma. Para obtener uno, escriba a la dirección del final de esta página.
users-error-no-links = Aquí no se envían enlaces por correo. Para obtener uno, escriba a la dirección del final de esta página.
users-error-asking = Se han pedido demasiados enlaces desde aquí. Espere unos minutos.
users-error-gone = Ese mensaje ya no está en espera.
users-error-no-sender = Ese mensaje no indica ningún remitente. Solo puede liberarlo.
users-error-not-sender = Escriba una dirección completa, como ana@example.com, o un dominio, como example.com.
users-error-not-list = Escriba el nombre de la lista, como news.example.org. Está en la línea «List-Id» de la cabecera de sus mensajes.
users-error-not-forwarder = Escriba el dominio que reenvía su correo, como example.org.
users-error-blocked-forwarder = Un servicio de reenvío no se puede bloquear. Quítelo, y su correo se tratará como el de un desconocido.
users-error-forwarders = Puede confiar en { $count } servicios de reenvío. Quite uno primero.
users-error-additions = Puede añadir { $count } entradas al día. Inténtelo de nuevo mañana.
users-error-no-strict = La protección estricta no está disponible aquí.
